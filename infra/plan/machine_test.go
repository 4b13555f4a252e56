package plan

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/internal/sample"
	"github.com/muniment-archive/muniment/shared/workflow"
)

type graph struct {
	StartAt string
	States  map[string]state
}

type state struct {
	Type, Resource, Next, Default string
	Choices, Catch                []struct{ Next string }
	Retry                         []struct {
		ErrorEquals []string
		MaxAttempts int
	}
	ItemProcessor *graph
}

func graphFrom(t *testing.T, w Workflow) graph {
	t.Helper()
	var g graph
	require.NoError(t, json.Unmarshal([]byte(JSON(w.Definition)), &g))
	return g
}

// walk checks what Step Functions checks: every state is reached, and named once in the whole machine.
func (g graph) walk(t *testing.T, named map[string]bool) {
	t.Helper()
	reached := []string{g.StartAt}
	for i := 0; i < len(reached); i++ {
		name := reached[i]
		s, ok := g.States[name]
		require.True(t, ok, "there is no state %q", name)
		assert.False(t, named[name] || len(name) > 80, name)
		named[name] = true
		if s.ItemProcessor != nil {
			s.ItemProcessor.walk(t, named)
		}
		for _, exit := range slices.Concat(s.Choices, s.Catch, []struct{ Next string }{{s.Next}, {s.Default}}) {
			if exit.Next != "" && !slices.Contains(reached, exit.Next) {
				reached = append(reached, exit.Next)
			}
		}
	}
	assert.ElementsMatch(t, slices.Collect(maps.Keys(g.States)), reached)
}

func TestEveryMachineIsWellFormed(t *testing.T) {
	for _, engine := range []string{"fedora", "native"} {
		for _, w := range planOf(t, append(functions.Units(), sample.Unit()), "engine="+engine).Workflows {
			graphFrom(t, w).walk(t, map[string]bool{})
		}
	}
}

func TestEveryStageIsRetriedAndThenCaught(t *testing.T) {
	states := graphFrom(t, samplePlan(t).Workflows[0]).States
	for _, name := range []string{"Split the work", "Write", "Scan", "Scan on Fargate", "Copy"} {
		require.Len(t, states[name].Catch, 1, name)
		assert.Equal(t, "Record the failure", states[states[name].Catch[0].Next].Next, name)
	}
	retries := states["Copy"].Retry
	assert.Equal(t, []string{workflow.PermanentErrorName}, retries[0].ErrorEquals)
	assert.Zero(t, retries[0].MaxAttempts)
	assert.Equal(t, workflow.Retries, retries[len(retries)-1].MaxAttempts)
	assert.Equal(t, "Fail", states[states["Record the failure: more?"].Default].Type, "a failed job must not look like a success")
	assert.Equal(t, "Map", states["Write"].Type)
}

func TestALongStageHasFargateWhereThereIsANetwork(t *testing.T) {
	assert.NotContains(t, JSON(samplePlan(t, "engine=native").Workflows[0]), "ecs:")
	for _, p := range []*Plan{samplePlan(t), samplePlan(t, "engine=native", "fargate=true")} {
		states := p.Workflows[0].Definition["States"].(Object)
		assert.Contains(t, JSON(states["Write"]), Import(ExportEngineGroup))
		assert.Contains(t, JSON(states["Scan on Fargate"]), Import(ExportTaskGroup), "a stage without the engine must not reach Fedora")
	}
}
