// Package reroll speeds up the C++ that Verilator writes.
//
// Verilator spells out an operation on a wide signal as one statement for each 32-bit word. The compiler cannot tell
// that the signals do not overlap, and keeps it so. Rolled up, with the loads before the stores, it becomes a few
// vector instructions. Writes to memories, which are rare, are passed over together. Code of any other shape is left
// as it is.
package reroll

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

//go:embed reroll.go
var rerollSource string

//go:embed commits.go
var commitsSource string

// Source is this package's code, so that a cache can tell when the rewriting has changed.
var Source = rerollSource + commitsSource

const shortestRun, widestVector = 4, 8 // words

var (
	assignment = regexp.MustCompile(`^([\w>.-]+) ?(\[[^=]*)?\[\w+U\] = [^"@]*;$`)
	index      = regexp.MustCompile(`\[(0x[0-9a-f]+|[0-9]+)U\]`)
	plainWord  = regexp.MustCompile(`^[\w>.-]+(\[[^]]*\])*\[\d+U \+ i\]$`)
	padding    = strings.NewReplacer("( ", "(", "[ ", "[", " [", "[", " )", ")", " ]", "]")
)

// A statement has a shape if it assigns to a word of a signal. Each constant index in the shape is an @.
type statement struct {
	text, signal, shape string
	indices             []int
}

func parse(text string) statement {
	s := statement{text: text}
	if !strings.Contains(text, "U]") {
		return s
	}
	flat := padding.Replace(strings.Join(strings.Fields(text), " "))
	if m := assignment.FindStringSubmatch(flat); m != nil && strings.Count(flat, ";") == 1 {
		s.signal = m[1]
		s.shape = index.ReplaceAllStringFunc(flat, func(found string) string {
			n, _ := strconv.ParseInt(found[1:len(found)-2], 0, 0) // the pattern admits only numbers
			s.indices = append(s.indices, int(n))
			return "[@]"
		})
	}
	return s
}

func split(code string) (all []statement) {
	start, end := 0, 0
	for line := range strings.Lines(code) {
		end += len(line)
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' || strings.Contains(line, "//") || strings.ContainsAny(line[len(line)-1:], ";{}") {
			all = append(all, parse(code[start:end]))
			start = end
		}
	}
	return append(all, statement{text: code[start:]})
}

// A run is statements of one shape, in which each index stands still or rises by one.
type run struct {
	statement // the first
	steps     []int
	length    int
}

func longestRun(all []statement) run {
	r := run{statement: all[0], length: 1}
	for ; r.shape != "" && r.length < len(all) && all[r.length].shape == r.shape; r.length++ {
		var steps []int
		for i, n := range all[r.length].indices {
			steps = append(steps, n-all[r.length-1].indices[i])
		}
		if slices.Min(steps) < 0 || slices.Max(steps) > 1 || r.steps != nil && !slices.Equal(steps, r.steps) {
			break
		}
		r.steps = steps
	}
	return r
}

// independent reports whether the run writes one word after another, and reads none that it has written.
func (r run) independent() bool {
	target, value, _ := strings.Cut(r.shape, " = ")
	word := strings.Count(target, "@") - 1
	if slices.Index(r.steps, 1) != word {
		return false
	}
	uses := strings.Split(value, target)
	at := word
	for i, before := range uses {
		if strings.Contains(before, r.signal+"[") || strings.Contains(before, r.signal+",") || strings.Contains(before, r.signal+")") {
			return false
		}
		at += strings.Count(before, "@") + word + 1
		if i < len(uses)-1 && (word != 0 || r.steps[at] != 1 || r.indices[at] < r.indices[word]) {
			return false
		}
	}
	return true
}

func (r run) write(out *strings.Builder) {
	body := r.shape
	for i, n := range r.indices {
		body = strings.Replace(body, "@", strconv.Itoa(n)+[]string{"U", "U + i"}[r.steps[i]], 1)
	}
	target, value, _ := strings.Cut(strings.TrimSuffix(body, ";"), " = ")
	macro := "BN_COMPUTE"
	if plainWord.MatchString(value) {
		macro = "BN_COPY"
	}
	for from, words := 0, widestVector; from < r.length; from += words {
		for words > r.length-from {
			words /= 2
		}
		fmt.Fprintf(out, "%s(%d, %d, (%s), (%s))\n", macro, from, words, target, value)
	}
}

// Each macro sets some words of a target at once, from word `from` on. Target and value are written in terms of i.
const macros = `#define BN_VECTOR(words) typedef unsigned V __attribute__((vector_size(4 * words), aligned(4)))
#define BN_COPY(from, words, target, value) { BN_VECTOR(words); const int i = from; *(V*)&target = *(const V*)&value; }
#define BN_COMPUTE(from, words, target, value) { alignas(32) unsigned t[words]; \
    for (unsigned long i = from; i < from + words; i++) t[i - from] = value; \
    BN_COPY(from, words, target, t[0]) }
`

// Rewrite returns code that does the same.
func Rewrite(code string) string {
	var out strings.Builder
	out.WriteString(macros)
	for all := split(skipCommits(code)); len(all) > 0; {
		if r := longestRun(all); r.length >= shortestRun && r.independent() {
			r.write(&out)
			all = all[r.length:]
		} else {
			out.WriteString(all[0].text)
			all = all[1:]
		}
	}
	return out.String()
}
