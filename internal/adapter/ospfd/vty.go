package ospfd

import (
	"bufio"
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
	path string
	conn net.Conn // nil while there is none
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

func (v *vty) exchange(command string) ([]byte, error) {
	if err := v.conn.SetDeadline(time.Now().Add(answerTime)); err != nil {
		return nil, err
	}
	if _, err := io.WriteString(v.conn, command+"\x00"); err != nil {
		return nil, err
	}
	return readAnswer(v.conn)
}

func readAnswer(r io.Reader) ([]byte, error) {
	var end [3]byte // two more zeros, and the status
	in := bufio.NewReader(io.LimitReader(r, maxAnswer+1+int64(len(end))))
	answer, err := in.ReadBytes(0)
	if err == nil {
		answer = answer[:len(answer)-1]
		_, err = io.ReadFull(in, end[:])
	}
	switch {
	case len(answer) > maxAnswer:
		return nil, fmt.Errorf("the answer is over the limit of %d MiB", maxAnswer>>20)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("it hung up")
	case err != nil:
		return nil, err
	case end != [3]byte{} || bytes.HasPrefix(answer, []byte("%")):
		return nil, fmt.Errorf("it says %.100q", bytes.TrimSpace(answer))
	}
	return answer, nil
}
