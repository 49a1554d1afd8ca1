package main

import (
	"strings"
	"testing"
)

func TestBfddAddress(t *testing.T) {
	for text, want := range map[string]string{
		"unix:/run/a":         "unix:/run/a",
		"tcp:[::1]:50700":     "tcp:[::1]:50700",
		"localhost:50700":     "tcp:127.0.0.1:50700",
		"unix:":               "needs the path",
		"/run/a":              "give unix:PATH",
		"tcp:192.0.2.1:50700": "bfdd has no authentication",
		"tcp:127.0.0.1:99999": "from 1 to 65535",
	} {
		var a bfddAddress
		if err := a.Set(text); err == nil && a.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %q, %v, want %q", text, &a, err, want)
		}
	}
}
