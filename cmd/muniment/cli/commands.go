package cli

import "github.com/spf13/cobra"

func (a *app) commands() []*cobra.Command {
	return []*cobra.Command{
		a.serveCommand(),
		a.uiCommand(),
		a.ingestCommand(),
		a.exportCommand(),
		a.lsCommand(),
		a.logCommand(),
		a.verifyCommand(),
		a.replicasCommand(),
		a.rebuildCommand(),
		a.removalCommand(),
		a.clientCommand(),
		a.archivematicaCommand(),
	}
}
