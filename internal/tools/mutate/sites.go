package main

import (
	"regexp"
	"slices"
	"strings"
)

// A token is a word, number or operator, with its place in the text.
type token struct {
	text string
	at   int
}

func (t token) end() int { return t.at + len(t.text) }

// The first group is what has no logic of the core's.
var lexeme = regexp.MustCompile(`(//.*|(?s:/\*.*?\*/)|\(\* .*? \*\)|` + "`define(?:.*\\\\\n)*.*|(?s:`ifdef FORMAL.*?`endif)" + `)` +
	`|"[^"]*"|\d*'[bdh][0-9a-f_]+|[\w$` + "`" + `]+|&&|\|\||[<>=!]=|<<|>>|[+-]:|\S`)

func tokenize(text string) (tokens []token) {
	for _, m := range lexeme.FindAllStringSubmatchIndex(text, -1) {
		if m[2] < 0 {
			tokens = append(tokens, token{text[m[0]:m[1]], m[0]})
		}
	}
	return tokens
}

type siteKind int

const (
	value     siteKind = iota // what is assigned, or given to an input
	condition                 // of an if
	statement                 // an assignment in a block, with its semicolon
)

// A site is a run of tokens that is evaluated in simulation. Parameters, widths and the bounds of loops are none.
type site struct {
	kind   siteKind
	tokens []token
}

// A parser knows as much Verilog as it takes to find the sites of one module.
type parser struct {
	tokens []token
	at     int
	sites  []site
}

// parse returns a module's sites, and where in the text its ports end.
func parse(text string) (sites []site, body int) {
	p := &parser{tokens: tokenize(text)}
	if p.until(";"); p.peek() == "" {
		return nil, 0
	}
	body = p.tokens[p.at].end()
	for p.peek() != "" {
		switch p.next() {
		case "always":
			p.statement()
		case "function":
			p.function()
		case "assign", "wire":
			p.continuous()
		case ".":
			if strings.HasSuffix(p.next(), "_i") && p.peek() == "(" {
				p.add(value, p.group())
			}
		}
	}
	return p.sites, body
}

func (p *parser) peek() string {
	if p.at >= len(p.tokens) {
		return ""
	}
	return p.tokens[p.at].text
}

func (p *parser) next() string {
	text := p.peek()
	p.at = min(p.at+1, len(p.tokens))
	return text
}

func nesting(text string) int {
	switch text {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	}
	return 0
}

// find returns the index of the first of some texts outside brackets, or else the number of tokens.
func find(tokens []token, texts ...string) int {
	depth := 0
	for i, t := range tokens {
		if depth == 0 && slices.Contains(texts, t.text) {
			return i
		}
		depth += nesting(t.text)
	}
	return len(tokens)
}

// until takes the tokens before the first of some texts.
func (p *parser) until(texts ...string) []token {
	rest := p.tokens[p.at:]
	n := find(rest, texts...)
	p.at += n
	return rest[:n]
}

// group takes a pair of parentheses, and returns what is in them.
func (p *parser) group() []token {
	p.next()
	defer p.next()
	return p.until(")")
}

func (p *parser) add(kind siteKind, tokens []token) {
	if len(tokens) > 0 {
		p.sites = append(p.sites, site{kind, tokens})
	}
}

// function leaves out one that takes an integer, as that is run when the design is elaborated.
func (p *parser) function() {
	if head := p.until(";"); slices.ContainsFunc(head, func(t token) bool { return t.text == "integer" }) {
		p.until("endfunction")
	}
	for p.peek() != "endfunction" && p.peek() != "" {
		p.statement()
	}
}

func (p *parser) continuous() {
	for more := true; more; more = p.next() == "," {
		part := p.until(",", ";")
		// A wire named unused only tells the linter so.
		if i := find(part, "="); i < len(part) && part[0].text != "unused" {
			p.add(value, part[i+1:])
		}
	}
}

func (p *parser) statement() {
	start := p.at
	switch p.next() {
	case ";", "":
	case "reg", "integer":
		p.until(";")
	case "@", "for":
		if p.peek() == "(" {
			p.group()
		} else {
			p.next()
		}
		p.statement()
	case "begin":
		if p.peek() == ":" {
			p.next()
			p.next()
		}
		for p.peek() != "end" && p.peek() != "" {
			p.statement()
		}
		p.next()
	case "if":
		p.add(condition, p.group())
		if p.statement(); p.peek() == "else" {
			p.next()
			p.statement()
		}
	case "case", "casez":
		for p.group(); p.peek() != "endcase" && p.peek() != ""; p.statement() {
			p.until(":")
			p.next()
		}
		p.next()
	default:
		p.at = start
		whole := p.until(";")
		p.next()
		if i := find(whole, "=", "<="); i < len(whole) {
			p.add(statement, p.tokens[start:p.at])
			p.add(value, whole[i+1:])
		}
	}
}
