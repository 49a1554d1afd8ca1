package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A mutant is one small change to one file.
type mutant struct {
	id     string // stays while its line does, whatever happens around it
	file   string
	line   int
	source string // that line
	change string // for people
	site   site
	text   string // the site as changed; empty for a statement, which is dropped
}

func (m *mutant) String() string {
	return fmt.Sprintf("%s %s:%d: %s\n    %s", m.id, m.file, m.line, m.change, m.source)
}

// An edit replaces the tokens of a site from one index to before another.
type edit struct {
	from, to     int
	with, change string
}

var operators = map[string]string{
	"&&": "||", "||": "&&", "&": "|", "|": "&", "^": "|", "!": "", "~": "",
	"==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">", "+": "-", "-": "+", "<<": ">>", ">>": "<<",
}

func join(tokens []token) string {
	var s strings.Builder
	for i, t := range tokens {
		if i > 0 && t.at > tokens[i-1].end() {
			s.WriteByte(' ')
		}
		s.WriteString(t.text)
	}
	return s.String()
}

func (s site) edits() []edit {
	all := len(s.tokens)
	if s.kind == statement {
		return []edit{{0, all, "", "drop " + join(s.tokens)}}
	}
	var edits []edit
	if s.kind == condition {
		text := join(s.tokens)
		edits = []edit{{0, all, "!(" + text + ")", "negate the if"}, {0, all, "1'b1", "always take the if"}}
	}
	fixed := widths(s.tokens)
	for i, t := range s.tokens {
		near := " in " + join(s.tokens[max(0, i-2):min(all, i+3)])
		if fixed[i] {
			continue
		} else if other, ok := operators[t.text]; ok {
			edits = append(edits, edit{i, i + 1, other, fmt.Sprintf("%s to %s%s", t.text, cmp.Or(other, "nothing"), near)})
		} else if other, ok := offByOne(t.text); ok {
			edits = append(edits, edit{i, i + 1, other, fmt.Sprintf("%s to %s%s", t.text, other, near)})
		} else if t.text == "?" {
			from := operandStart(s.tokens, i, "?", ":", ",")
			test := join(s.tokens[from:i])
			edits = append(edits, edit{from, i, "!(" + test + ")", "swap the branches of " + test + " ?"})
		}
	}
	return edits
}

// operandStart goes back from a token to the bracket that encloses it, or to one of some texts.
func operandStart(tokens []token, i int, stops ...string) int {
	for depth := 0; i > 0; i-- {
		text := tokens[i-1].text
		if depth += nesting(text); depth > 0 || depth == 0 && slices.Contains(stops, text) {
			break
		}
	}
	return i
}

// widths marks the tokens that give a width: those of a range, a cast or a replication.
func widths(tokens []token) []bool {
	fixed := make([]bool, len(tokens))
	for i, t := range tokens {
		from, to := 0, 0
		switch t.text {
		case "+:", "-:":
			from, to = i, i+find(tokens[i:], "]")
		case ":":
			if start := operandStart(tokens, i); start > 0 && tokens[start-1].text == "[" {
				from, to = start, i+find(tokens[i:], "]")
			}
		case "'":
			if from, to = i-1, i; tokens[from].text == ")" {
				from = operandStart(tokens, from)
			}
		case "{":
			if i > 0 && nesting(tokens[i-1].text) <= 0 {
				if start := operandStart(tokens, i, ",", "?", ":"); start > 0 && tokens[start-1].text == "{" {
					from, to = start, i
				}
			}
		}
		for ; from < to; from++ {
			fixed[from] = true
		}
	}
	return fixed
}

var number = regexp.MustCompile(`^(\d*'[bdh])?([0-9a-f]+)$`)

// offByOne flips a number's lowest bit, so that it keeps its width.
func offByOne(text string) (string, bool) {
	m := number.FindStringSubmatch(strings.ReplaceAll(text, "_", ""))
	if m == nil {
		return "", false
	}
	base := 10
	if strings.HasSuffix(m[1], "b") {
		base = 2
	} else if strings.HasSuffix(m[1], "h") {
		base = 16
	}
	n, err := strconv.ParseUint(m[2], base, 64)
	return m[1] + strconv.FormatUint(n^1, base), err == nil
}

func digest(parts ...any) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendln(nil, parts...)))[:8]
}

// mutantsOf returns all the mutants of a file.
func mutantsOf(file, text string) (all []*mutant) {
	sites, _ := parse(text)
	lines, seen := strings.Split(text, "\n"), map[string]int{}
	for _, s := range sites {
		for _, e := range s.edits() {
			m := &mutant{file: file, line: 1 + strings.Count(text[:s.tokens[e.from].at], "\n"), change: e.change, site: s}
			m.source = strings.Join(strings.Fields(lines[m.line-1]), " ")
			m.text = strings.TrimSpace(join(s.tokens[:e.from]) + " " + e.with + " " + join(s.tokens[e.to:]))
			alike := m.source + m.change
			seen[alike]++
			m.id = digest(file, alike, seen[alike])
			all = append(all, m)
		}
	}
	return all
}

// sample draws n mutants, and one more from each file that would have none.
func sample(all []*mutant, seed uint64, n int) (drawn []*mutant) {
	lots := map[*mutant]string{}
	for _, m := range all {
		lots[m] = digest(seed, m.id)
	}
	has := map[string]bool{}
	for i, m := range slices.SortedFunc(slices.Values(all), func(a, b *mutant) int { return cmp.Compare(lots[a], lots[b]) }) {
		if i < n || !has[m.file] {
			drawn, has[m.file] = append(drawn, m), true
		}
	}
	slices.SortFunc(drawn, func(a, b *mutant) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.id, b.id))
	})
	return drawn
}
