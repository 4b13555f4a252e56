package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// listed is one line of `ls`.
type listed struct {
	// Path is from the repository's root.
	Path         string      `json:"path"`
	Type         string      `json:"type"`
	Name         string      `json:"name"`
	LastModified *model.Time `json:"lastModified"`
	// Only a file has the rest.
	Size        *int64 `json:"size,omitempty"`
	ContentType string `json:"contentType,omitempty"`
	Digest      string `json:"digest,omitempty"`

	inGroup bool
}

type lister struct {
	*session
	version   string
	recursive bool
	entries   []listed
}

func (a *app) lsCommand() *cobra.Command {
	l := lister{entries: []listed{}}
	command := &cobra.Command{
		Use:   "ls [PATH]",
		Short: "List a container, an Archival Group or a folder in one",
		Long:  "List the members of a container or a folder, or everything in an Archival Group.",
		Args:  arguments("[PATH]"),
	}
	command.Flags().StringVar(&l.version, "version", "", "list this `version` of a group, such as v2")
	command.Flags().BoolVarP(&l.recursive, "recursive", "r", false, "also list what is in each container and folder")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		path, err := repositoryPath(strings.Join(args, ""))
		if err != nil {
			return err
		}
		l.session = s
		if err := l.list(ctx, path); err != nil {
			return err
		}
		slices.SortFunc(l.entries, func(a, b listed) int { return strings.Compare(a.Path, b.Path) })
		return a.print(l.entries, func(w io.Writer) {
			for _, entry := range l.entries {
				entry.print(w, path)
			}
		})
	})
}

func (l *lister) list(ctx context.Context, path string) error {
	resource, err := l.Browse(ctx, path, l.version)
	if err != nil {
		return err
	}
	if resource.Binary != nil {
		return l.addFile(resource.Binary)
	}
	return l.addMembers(ctx, resource.Container, resource.Container.Type == model.TypeArchivalGroup)
}

// addMembers adds what a container holds. Whole says that the reply has all that is below it.
func (l *lister) addMembers(ctx context.Context, container *model.Container, whole bool) error {
	for i := range container.Binaries {
		if err := l.addFile(&container.Binaries[i]); err != nil {
			return err
		}
	}
	for i := range container.Containers {
		member := &container.Containers[i]
		path, err := client.Path(member.ID)
		if err != nil {
			return err
		}
		l.entries = append(l.entries, listed{Path: path, Type: member.Type, Name: member.Name, LastModified: member.LastModified, inGroup: member.PartOf != ""})
		if whole {
			err = l.addMembers(ctx, member, true)
		} else if l.recursive {
			err = l.list(ctx, path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *lister) addFile(file *model.Binary) error {
	path, err := client.Path(file.ID)
	l.entries = append(l.entries, listed{
		Path: path, Type: file.Type, Name: file.Name, LastModified: file.LastModified, Size: &file.Size, ContentType: file.ContentType, Digest: file.Digest,
	})
	return err
}

func (e listed) print(w io.Writer, under string) {
	path, _ := names.Rel(under, e.Path)
	if path == "" {
		path = names.Base(e.Path)
	}
	kind, bytes, title := "container", "", ""
	switch {
	case e.Size != nil:
		kind, bytes = "file", size(*e.Size)
	case e.Type == model.TypeArchivalGroup:
		kind = "group"
	case e.inGroup:
		kind, path = "folder", path+"/"
	default:
		path += "/"
	}
	if e.Name != "" && e.Name != names.Base(e.Path) {
		title = "  (" + safe(e.Name) + ")"
	}
	fmt.Fprintf(w, "%s\t%10s\t%s\t%s%s\n", kind, bytes, when(e.LastModified), safe(path), title)
}
