package fedoratest

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type triple struct {
	subject, predicate string
	object             term
}

// term is an IRI, a literal with its raw datatype or language, or a variable.
type term struct {
	kind       byte // '<', '"' or '?'
	text, tail string
}

var (
	tokenPattern = regexp.MustCompile(`^(?:<[^<>"\x00-\x20]*>|"(?:[^"\\\n\r]|\\.)*"(?:\^\^<[^<>]*>|@[A-Za-z-]+)?|[.;,{}]|[?@]?[\w-]*:?[\w-]*)`)
	codePoint    = regexp.MustCompile(`\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}`)
	escape       = regexp.MustCompile(`\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}|\\.`)
	literalText  = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`, "\t", `\t`)
)

// parser reads the plain core of Turtle and SPARQL Update. The first error sticks.
type parser struct {
	rest, base string
	prefixes   map[string]string
	err        error
}

func (p *parser) fail(wanted string) {
	if p.err == nil {
		p.err = fmt.Errorf("expected %s at %.40q", wanted, p.rest)
	}
	p.rest = ""
}

func (p *parser) peek() string {
	p.rest = strings.TrimLeft(p.rest, " \t\r\n")
	token := tokenPattern.FindString(p.rest)
	if token == "" && p.rest != "" {
		p.fail("a token")
	}
	return token
}

func (p *parser) next() string {
	token := p.peek()
	p.rest = p.rest[len(token):]
	return token
}

func (p *parser) accept(word string) bool {
	return strings.EqualFold(p.peek(), word) && p.next() != ""
}

func (p *parser) expect(words ...string) {
	for _, word := range words {
		if !p.accept(word) {
			p.fail(word)
		}
	}
}

func (p *parser) prologue() {
	for p.accept("PREFIX") || p.accept("@prefix") {
		name := p.next()
		p.prefixes[name] = p.term().text
		p.accept(".")
	}
}

func (p *parser) term() term {
	token := p.next()
	prefix, local, _ := strings.Cut(token, ":")
	switch namespace, known := p.prefixes[prefix+":"]; {
	case token == "a":
		return term{kind: '<', text: "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"}
	case token == "<>" || strings.HasPrefix(token, "<#"):
		return term{kind: '<', text: p.base + token[1:len(token)-1]}
	case strings.HasPrefix(token, "<"):
		return term{kind: '<', text: token[1 : len(token)-1]}
	case strings.HasPrefix(token, "?"):
		return term{kind: '?'}
	case strings.HasPrefix(token, `"`):
		end := strings.LastIndexByte(token, '"')
		return term{kind: '"', text: escape.ReplaceAllStringFunc(token[1:end], p.unescape), tail: token[end+1:]}
	case known:
		return term{kind: '<', text: namespace + local}
	}
	p.fail("a term")
	return term{}
}

func (p *parser) unescape(sequence string) string {
	if len(sequence) > 5 {
		code, _ := strconv.ParseInt(sequence[2:], 16, 32) // the pattern allows only hex
		return string(rune(code))
	}
	if i := strings.Index(`tbnrf"'\`, sequence[1:]); i >= 0 {
		return "\t\b\n\r\f\"'\\"[i : i+1]
	}
	p.fail("an escape")
	return ""
}

// triples reads up to a closing brace or the end.
func (p *parser) triples() (found []triple) {
	for p.peek() != "" && p.peek() != "}" {
		subject := p.term().text
		for more := true; more; more = p.accept(";") {
			predicate := p.term().text
			for more := true; more; more = p.accept(",") {
				found = append(found, triple{subject, predicate, p.term()})
			}
		}
		if p.peek() != "}" {
			p.expect(".")
		}
	}
	return found
}

func (p *parser) block() []triple {
	p.expect("{")
	defer p.expect("}")
	return p.triples()
}

func parseTurtle(text, base string) ([]triple, error) {
	p := &parser{rest: text, base: base, prefixes: map[string]string{}}
	p.prologue()
	triples := p.triples()
	if p.peek() != "" {
		p.fail("the end")
	}
	return triples, p.err
}

// applyUpdate knows INSERT DATA, INSERT with an empty WHERE, and DELETE WHERE.
func applyUpdate(text, base string, triples []triple) ([]triple, error) {
	p := &parser{base: base, prefixes: map[string]string{}}
	// SPARQL replaces code point escapes before it parses, wherever they are.
	p.rest = codePoint.ReplaceAllStringFunc(text, p.unescape)
	for more := true; more; more = p.accept(";") {
		if p.prologue(); p.accept("DELETE") {
			p.expect("WHERE")
			triples = deleteWhere(triples, p.block())
			continue
		}
		p.expect("INSERT")
		data := p.accept("DATA")
		if triples = append(triples, p.block()...); !data {
			p.expect("WHERE", "{", "}")
		}
	}
	if p.peek() != "" {
		p.fail("the end")
	}
	return triples, p.err
}

// deleteWhere deletes nothing unless every pattern matches.
func deleteWhere(triples, patterns []triple) []triple {
	kept := slices.Clone(triples)
	for _, pattern := range patterns {
		matches := func(t triple) bool {
			return t.subject == pattern.subject && t.predicate == pattern.predicate && (pattern.object.kind == '?' || t.object == pattern.object)
		}
		if !slices.ContainsFunc(triples, matches) {
			return triples
		}
		kept = slices.DeleteFunc(kept, matches)
	}
	return kept
}

func serialise(triples []triple) []byte {
	var b bytes.Buffer
	for _, t := range triples {
		object := "<" + t.object.text + ">"
		if t.object.kind == '"' {
			object = `"` + literalText.Replace(t.object.text) + `"` + t.object.tail
		}
		fmt.Fprintf(&b, "<%s> <%s> %s .\n", t.subject, t.predicate, object)
	}
	return b.Bytes()
}
