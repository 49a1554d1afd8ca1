package ospf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

const (
	answerTime = 5 * time.Second
	maxAnswer  = 64 << 20 // about 400,000 links
)

// A vty is a client of the socket on which an FRRouting daemon serves vtysh. A command ends with a zero byte, and its
// answer with three and a status. The session stays in the view mode, which can change nothing.
type vty struct {
	path   string
	conn   net.Conn // nil while there is none
	buffer [32 << 10]byte
}

func (v *vty) close() {
	if v.conn != nil {
		v.conn.Close()
		v.conn = nil
	}
}

// ask connects if need be. It hangs up after an error, since the rest of one answer would pass for the next.
func (v *vty) ask(ctx context.Context, command string) (answer []byte, err error) {
	if v.conn == nil {
		if v.conn, err = (&net.Dialer{Timeout: answerTime}).DialContext(ctx, "unix", v.path); err != nil {
			return nil, fmt.Errorf("cannot connect to ospfd: %w", err)
		}
	}
	conn := v.conn
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if answer, err = v.exchange(command); err != nil {
		v.close()
		return nil, fmt.Errorf("cannot ask ospfd for %q: %w", command, err)
	}
	return answer, nil
}

func (v *vty) exchange(command string) (answer []byte, err error) {
	if err := v.conn.SetDeadline(time.Now().Add(answerTime)); err != nil {
		return nil, err
	}
	if _, err := io.WriteString(v.conn, command+"\x00"); err != nil {
		return nil, err
	}
	for {
		n, err := v.conn.Read(v.buffer[:])
		answer = append(answer, v.buffer[:n]...)
		switch end := len(answer) - 4; {
		case end >= 0 && bytes.HasPrefix(answer[end:], []byte{0, 0, 0}):
			if answer[end+3] != 0 || answer[0] == '%' {
				return nil, fmt.Errorf("it says %.100q", bytes.TrimSpace(answer[:end]))
			}
			return answer[:end], nil
		case len(answer) > maxAnswer:
			return nil, fmt.Errorf("the answer is over the limit of %d MiB", maxAnswer>>20)
		case errors.Is(err, io.EOF):
			return nil, errors.New("it hung up")
		case err != nil:
			return nil, err
		}
	}
}
