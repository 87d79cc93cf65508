package trace

// PackOneRound does what Run would for a recording that is large enough.
func (p *LivePacker) PackOneRound() error {
	if p.follower == nil {
		p.start()
	}
	return p.packRound(nil)
}
