package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

var comparisons = map[string]func(wanted, value string) bool{
	"StringEquals": func(wanted, value string) bool { return wanted == value },
	"StringLike":   Match,
	"ArnEquals":    Match,
	"ArnLike":      Match,
	"Bool":         strings.EqualFold,
	"NumericLessThan": func(wanted, value string) bool {
		limit, _ := strconv.ParseFloat(wanted, 64)
		number, err := strconv.ParseFloat(value, 64)
		return err == nil && number < limit
	},
}

// condition evaluates one test. An operator that it does not know is an error, never a guess.
func condition(operator, key string, wanted List, context map[string]string) (bool, error) {
	value, present := context[key]
	if operator == "Null" {
		return slices.Contains(wanted, strconv.FormatBool(!present)), nil
	}
	name, ifExists := strings.CutSuffix(operator, "IfExists")
	negated := strings.Contains(name, "Not")
	compare, ok := comparisons[strings.Replace(name, "Not", "", 1)]
	if !ok {
		return false, fmt.Errorf("the rehearsal cannot evaluate the condition %s", operator)
	}
	if !present {
		return ifExists || negated, nil
	}
	return slices.ContainsFunc(wanted, func(w string) bool { return compare(w, value) }) != negated, nil
}
