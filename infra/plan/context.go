package plan

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/host"
)

// ownKey tells this app's context keys from CDK's, which all have punctuation.
var ownKey = regexp.MustCompile(`^[A-Za-z0-9]+$`)

// GatherContext returns the context that the CDK CLI passed as JSON, or else that in the
// project's file. Arguments, each key=value, override it.
func GatherContext(fromCLI, file string, args []string) (map[string]any, error) {
	project := struct{ Context map[string]any }{}
	if fromCLI != "" {
		if err := json.Unmarshal([]byte(fromCLI), &project.Context); err != nil {
			return nil, fmt.Errorf("reading the context from the CDK CLI: %w", err)
		}
	} else if data, err := os.ReadFile(file); err != nil {
		return nil, fmt.Errorf("%w; run the app from the top of the repository", err)
	} else if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &project); err != nil {
		return nil, fmt.Errorf("reading %s: %w", file, err)
	}
	context := map[string]any{}
	maps.Copy(context, project.Context)
	for _, arg := range args {
		key, value, ok := strings.Cut(arg, "=")
		if !ok || !ownKey.MatchString(key) {
			return nil, fmt.Errorf("the argument %q is not key=value, such as env=dev", arg)
		}
		context[key] = value
	}
	return context, nil
}

// ReadContext reads the configuration from CDK context. A key at the top, where -c puts it,
// overrides the same key in the object named after the environment. An unknown key is refused:
// ignoring a misspelt one would deploy the default.
func ReadContext(context map[string]any) (Config, error) {
	env, _ := context["env"].(string)
	if !slices.Contains(Environments(), env) {
		return Config{}, fmt.Errorf("the context key env must be one of %v, not %q; give it as env=dev", Environments(), env)
	}
	values, err := flatten(context, env)
	if err != nil {
		return Config{}, err
	}
	c := defaults(env)
	if err := host.ReadEnvironment(&c, func(key string) string { return values[key] }); err != nil {
		return Config{}, err
	}
	for key, variable := range settingKeys() {
		if values[key] != "" {
			c.Settings[variable] = values[key]
		}
	}
	var settings host.Settings
	if err := host.ReadEnvironment(&settings, func(variable string) string { return c.Settings[variable] }); err != nil {
		return Config{}, err
	}
	c.Allow, c.Replicas = settings.Allow, settings.Replicas
	if c.Binaries == "" {
		c.Binaries = "build/lambda/" + c.Architecture
	}
	return c, c.check(&settings)
}

func flatten(context map[string]any, env string) (map[string]string, error) {
	merged := map[string]any{}
	if own, ok := context[env].(map[string]any); ok {
		maps.Copy(merged, own)
	} else if context[env] != nil {
		return nil, fmt.Errorf("the context key %s must be an object of settings", env)
	}
	for key, value := range context {
		if ownKey.MatchString(key) && !slices.Contains(Environments(), key) {
			merged[key] = value
		}
	}
	values, known := map[string]string{}, ContextKeys()
	for _, key := range slices.Sorted(maps.Keys(merged)) {
		if !slices.Contains(known, key) {
			return nil, fmt.Errorf("%q is not a context key; the keys are %s", key, strings.Join(known, ", "))
		}
		switch value := merged[key].(type) {
		case nil:
		case string:
			values[key] = strings.TrimSpace(value)
		case float64:
			values[key] = strconv.FormatFloat(value, 'f', -1, 64)
		default:
			text, err := json.Marshal(value)
			if err != nil {
				return nil, fmt.Errorf("reading the context key %s: %w", key, err)
			}
			values[key] = string(text)
		}
	}
	return values, nil
}

// ContextKeys lists every context key.
func ContextKeys() []string {
	return sortedSet(slices.AppendSeq(tags[Config](), maps.Keys(settingKeys())))
}

// settingKeys maps context keys to the variables of host.Settings, so that a new setting needs
// nothing here: MUNIMENT_ALLOW_HOSTS is allowHosts. The deployment's own buckets are not a choice.
func settingKeys() map[string]string {
	keys := map[string]string{}
	for _, variable := range tags[host.Settings]() {
		if variable == rootVariable || variable == workingVariable || variable == stateVariable {
			continue
		}
		words := strings.Split(strings.ToLower(strings.TrimPrefix(variable, "MUNIMENT_")), "_")
		for i, word := range words[1:] {
			words[i+1] = strings.ToUpper(word[:1]) + word[1:]
		}
		keys[strings.Join(words, "")] = variable
	}
	return keys
}

func tags[T any]() []string {
	var names []string
	for field := range reflect.TypeFor[T]().Fields() {
		if name := field.Tag.Get("env"); name != "" {
			names = append(names, name)
		}
	}
	return names
}
