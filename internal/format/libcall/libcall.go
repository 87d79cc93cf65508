// Package libcall lists the library functions whose calls every build can trace: those that can block, those that end
// another thread's wait, and those that call back. Each costs so much that two sites beside it do not matter.
package libcall

import (
	"slices"
	"strings"
	"sync"
)

// Class says what is known of a library function.
type Class uint8

// The classes.
const (
	Unlisted    Class = iota
	Listed            // it may take arguments on the stack, or look at its return address
	InRegisters       // it takes all arguments in registers, so it can be called where the program jumps to it
)

const inRegisters = `
	pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_clocklock pthread_mutex_unlock
	pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_tryrdlock pthread_rwlock_trywrlock pthread_rwlock_unlock
	pthread_rwlock_timedrdlock pthread_rwlock_timedwrlock pthread_rwlock_clockrdlock pthread_rwlock_clockwrlock
	pthread_spin_lock pthread_spin_unlock pthread_barrier_wait pthread_once
	pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait pthread_cond_signal pthread_cond_broadcast
	pthread_create pthread_join pthread_timedjoin_np pthread_clockjoin_np
	mtx_lock mtx_trylock mtx_timedlock mtx_unlock cnd_wait cnd_timedwait cnd_signal cnd_broadcast call_once
	thrd_create thrd_join thrd_sleep thrd_yield
	sem_wait sem_trywait sem_timedwait sem_clockwait sem_post semop semtimedop flock lockf flockfile funlockfile
	__cxa_guard_acquire __cxa_guard_release
	GOMP_parallel GOMP_barrier GOMP_taskwait GOMP_critical_start GOMP_critical_end GOMP_critical_name_start GOMP_critical_name_end
	omp_set_lock omp_unset_lock

	sleep usleep nanosleep clock_nanosleep pause sched_yield sigwait sigwaitinfo sigtimedwait sigsuspend
	fork posix_spawn posix_spawnp system popen pclose wait waitpid waitid wait3 wait4

	open openat creat close read write pread pwrite readv writev preadv pwritev preadv2 pwritev2 lseek
	fsync fdatasync sync syncfs msync sync_file_range ftruncate truncate fallocate posix_fallocate fcntl ioctl
	sendfile splice tee copy_file_range mmap munmap
	stat lstat fstat fstatat statx __xstat __lxstat __fxstat access readlink realpath
	unlink unlinkat rename renameat mkdir rmdir opendir readdir closedir scandir ftw nftw glob
	poll ppoll select pselect epoll_wait epoll_pwait epoll_pwait2 eventfd_read eventfd_write aio_suspend tcdrain getrandom
	accept accept4 connect shutdown send sendto sendmsg sendmmsg recv recvfrom recvmsg recvmmsg
	getaddrinfo gethostbyname gethostbyname_r getpwnam getpwuid
	mq_send mq_receive mq_timedsend mq_timedreceive msgsnd msgrcv

	fopen freopen fclose fflush fseek fseeko rewind fread fwrite fgets fputs puts getline getdelim __getdelim
	getc fgetc getchar putc fputc putchar __uflow __overflow perror
	vprintf vfprintf vdprintf vscanf vfscanf vsyslog

	qsort qsort_r bsearch`

const others = `printf fprintf dprintf scanf fscanf syslog getnameinfo syscall dlopen`

// These start the symbols of libstdc++'s.
var (
	inRegistersPrefixes = []string{
		"_ZNSt18condition_variable4wait", "_ZNSt18condition_variable10notify_", "_ZNSt6thread4join", "_ZNSt6thread15_M_start_thread",
		"_ZNSt28__atomic_futex_unsigned_base", "_ZNSt11this_thread11__sleep_for",
		"_ZNSo3put", "_ZNSo5write", "_ZNSo5flush", "_ZSt4endl", "_ZSt16__ostream_insert",
		"_ZNSi3get", "_ZNSi4peek", "_ZNSi4read", "_ZNSi6ignore", "_ZNSi7getline", "_ZNSi10_M_extract", "_ZNSirs", "_ZSt7getline", "_ZStrs",
		"_ZNSt13basic_filebufIcSt11char_traitsIcEE4open", "_ZNSt13basic_filebufIcSt11char_traitsIcEE5close",
	}
	otherPrefixes = []string{"_ZNSo9_M_insert", "_ZNSols", "_ZStlsISt11char_traits", "_ZNSt14basic_ifstream", "_ZNSt14basic_ofstream", "_ZNSt13basic_fstream"}
)

var classes = sync.OnceValue(func() map[string]Class {
	classes := map[string]Class{}
	for class, names := range map[Class]string{InRegisters: inRegisters, Listed: others} {
		for name := range strings.FieldsSeq(names) {
			classes[name] = class
		}
	}
	return classes
})

// Classify returns the class of a symbol.
func Classify(symbol string) Class {
	starts := func(prefix string) bool { return strings.HasPrefix(symbol, prefix) }
	switch {
	case symbol == "__recvfrom_chk": // the check takes a seventh argument
		return Listed
	case !starts("_Z"):
		return classes()[SourceName(symbol)]
	case slices.ContainsFunc(inRegistersPrefixes, starts):
		return InRegisters
	case slices.ContainsFunc(otherPrefixes, starts):
		return Listed
	}
	return Unlisted
}

// SourceName returns the listed function that glibc's headers turn into this symbol, as they turn read into __read_chk and
// open into open64. Any other symbol stays as it is.
func SourceName(symbol string) string {
	name := symbol
	for _, prefix := range []string{"__isoc99_", "__isoc23_"} {
		name = strings.TrimPrefix(name, prefix)
	}
	for _, suffix := range []string{"_chk", "_2"} {
		if checked, isChecked := strings.CutSuffix(name, suffix); isChecked {
			name = strings.TrimPrefix(checked, "__")
		}
	}
	if name = strings.Replace(name, "64", "", 1); classes()[name] != Unlisted {
		return name
	}
	return symbol
}
