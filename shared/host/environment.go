package host

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// ReadEnvironment fills the fields of the struct that target points to from the
// variables in their env tags. A variable that is unset or empty leaves its field alone.
func ReadEnvironment(target any, getenv func(string) string) error {
	for field, value := range reflect.ValueOf(target).Elem().Fields() {
		name := field.Tag.Get("env")
		if name == "" {
			continue
		}
		if text := strings.TrimSpace(getenv(name)); text != "" {
			if err := parseInto(value, text); err != nil {
				return fmt.Errorf("the setting %s=%q is not usable: %w", name, text, err)
			}
		}
	}
	return nil
}

func parseInto(value reflect.Value, text string) (err error) {
	switch target := value.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *string:
		*target = text
	case *bool:
		*target, err = strconv.ParseBool(text)
	case *int:
		*target, err = strconv.Atoi(text)
	case *int64:
		*target, err = strconv.ParseInt(text, 10, 64)
	case *time.Duration:
		*target, err = ParseDuration(text)
	default:
		return parseList(value, text)
	}
	return err
}

func parseList(value reflect.Value, text string) error {
	if strings.HasPrefix(text, "[") {
		return json.Unmarshal([]byte(text), value.Addr().Interface())
	}
	parts := strings.Split(text, ",")
	value.Set(reflect.MakeSlice(value.Type(), len(parts), len(parts)))
	for i, part := range parts {
		if err := parseInto(value.Index(i), strings.TrimSpace(part)); err != nil {
			return err
		}
	}
	return nil
}

// ParseDuration is time.ParseDuration that also reads whole days, such as "90d".
func ParseDuration(text string) (time.Duration, error) {
	if count, ok := strings.CutSuffix(text, "d"); ok {
		days, err := strconv.ParseUint(count, 10, 16)
		return time.Duration(days) * 24 * time.Hour, err
	}
	return time.ParseDuration(text)
}
