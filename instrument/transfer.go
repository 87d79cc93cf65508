package instrument

func (f *function) restoreTransfer() {}
