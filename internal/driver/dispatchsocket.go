package driver

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// dispatcherSocket is a resident's end of its connection to c/dispatch.c. It carries one request and one answer.
//
// A request is a list of words, each ended by a zero byte: the stage's command, and then the environment. Before them
// stand two bytes, low first, that count the command's words. The stage's standard output comes with it.
// An answer is two bytes: an exit status, and a signal to die of or 0. One byte alone leaves the stage to a new cwrap.
type dispatcherSocket struct{ fd int }

const maxRequest = 64 << 10

type stageRequest struct {
	command, environment []string
	stdout               int
}

// open returns the other end, which the programs started from here inherit.
func (d *dispatcherSocket) open() (theirs int, err error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	d.fd = ends[0]
	return inherit(ends[1])
}

// receive waits for the first request, and makes the sending of later ones fail.
func (d *dispatcherSocket) receive() (stageRequest, error) {
	message, control := make([]byte, maxRequest), make([]byte, unix.CmsgSpace(4))
	size, controlSize, _, _, err := unix.Recvmsg(d.fd, message, control, unix.MSG_CMSG_CLOEXEC)
	for errors.Is(err, unix.EINTR) {
		size, controlSize, _, _, err = unix.Recvmsg(d.fd, message, control, unix.MSG_CMSG_CLOEXEC)
	}
	if err := errors.Join(err, unix.Shutdown(d.fd, unix.SHUT_RD)); err != nil {
		return stageRequest{}, err
	}
	controls, err := unix.ParseSocketControlMessage(control[:controlSize])
	if err != nil || len(controls) != 1 {
		return stageRequest{}, errors.New("no request")
	}
	fds, err := unix.ParseUnixRights(&controls[0])
	if err != nil {
		return stageRequest{}, err
	}
	count, words := int(binary.LittleEndian.Uint16(message)), strings.Split(string(message[2:size-1]), "\x00")
	return stageRequest{command: slices.Clip(words[:count]), environment: words[count:], stdout: fds[0]}, nil
}

// answer tells the dispatcher how the stage has ended. Only the first answer counts.
func (d *dispatcherSocket) answer(end error) {
	answer := []byte{0, 0}
	if failure, ok := errors.AsType[*Failure](end); ok {
		answer[0] = byte(failure.Status)
	} else if killed, ok := errors.AsType[killedError](end); ok {
		answer[1] = byte(killed.signal)
	} else if end != nil {
		answer = answer[:1]
	}
	_ = unix.Send(d.fd, answer, unix.MSG_NOSIGNAL) // the dispatcher may have been killed
}
