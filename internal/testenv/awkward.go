package testenv

import (
	"flag"
	"strings"
)

// AwkwardNames are file names that must survive every layer unchanged.
var AwkwardNames = []string{
	"plain.txt", "Plain.TXT", "with space.txt", " leading", "trailing ", "trailing.", "...",
	"hash#tag", "100%", "%41", "%2F", "what?", "a+b", "a&b=c;d", `back\slash`, `"double"`, "'single'",
	"[brackets]", "(round)", "star*", "co:lon", "~tilde", "-dash", "<b>html", "car\rriage", "line\nfeed", "tab\tbed",
	"bell\a", "caf\u00e9", "cafe\u0301", "日本語", "🙂", "\u202eright", "no\u00a0break", "\uffff",
	".muniment", ".muniment_", ".fcrepo", "fcr:metadata", "fcr-root", "fcr-container.nt", "x~fcr-desc", "x~fcr-acl.nt",
	"x", "x.json", "inventory.json", "0=ocfl_object_1.1", "repository", "-_-percent-23-_-", "__METSlike.json", ".sgwtmp",
	strings.Repeat("n", 255), strings.Repeat("\u00e9", 127),
}

// SeedRapid makes rapid's checks repeatable and sets how many it runs, unless
// the command line chose otherwise. Call it at the start of a property test.
func SeedRapid(checks string) {
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "20240314", "rapid.checks": checks, "rapid.nofailfile": "true"} {
		if f := flag.Lookup(name); f != nil && !given[name] {
			_ = f.Value.Set(value) // the values above parse
		}
	}
}
