package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func (s *cappedServer) deposit(template string) *model.Deposit {
	deposit, err := s.Client.CreateDeposit(s.t.Context(), model.DepositRequest{Template: template, ArchivalGroup: s.Client.ID("lib/" + names.Mint())})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { require.NoError(s.t, s.Client.DeleteDeposit(context.Background(), deposit.ID)) })
	return deposit
}

func (s *cappedServer) onDeposit(action string, body any) answer {
	return s.call(http.MethodPost, s.deposit(model.TemplateNone).ID+action, body)
}

func (s *cappedServer) uploads(files ...model.UploadFile) answer {
	return s.onDeposit("/uploads", model.UploadRequest{Files: files})
}

// putS3 signs a PUT by hand, since an SDK would refuse some of these itself. It sends no body.
func (s *cappedServer) putS3(key string, length int) answer {
	request, err := http.NewRequest(http.MethodPut, s.S3.Endpoint+"/"+local.Bucket+"/"+key, nil)
	require.NoError(s.t, err)
	const unsigned = "UNSIGNED-PAYLOAD"
	request.ContentLength = int64(length)
	request.Header.Set("X-Amz-Content-Sha256", unsigned)
	keys := aws.Credentials{AccessKeyID: s.S3.AccessKeyID, SecretAccessKey: s.S3.SecretAccessKey}
	require.NoError(s.t, v4.NewSigner().SignHTTP(s.t.Context(), keys, request, unsigned, "s3", s.S3.Region, time.Now()))
	if length > 0 {
		// The S3 endpoint looks at no request until some of its body has come.
		rest, end := io.Pipe()
		defer func() { _ = end.Close() }()
		request.Body = io.NopCloser(io.MultiReader(strings.NewReader(letters(128<<10)), rest))
	}
	return s.unread(func() answer { return s.exchange(request) })
}

var depositCases = map[string][]overstep{
	"Files in a deposit's manifest": {func(s *cappedServer, n int) answer {
		return s.send(http.MethodPut, s.deposit(model.TemplateNone).ID+"/manifest", repeated("[", "{},", n, "{}]"), -1)
	}},
	"`submissionText`": {func(s *cappedServer, n int) answer {
		return s.call(http.MethodPost, "/deposits", model.DepositRequest{SubmissionText: letters(n + 1)})
	}},
	"Paths in one call to `folders`": {func(s *cappedServer, n int) answer {
		return s.onDeposit("/folders", model.Folders{Paths: make([]string, n+1)})
	}},
	"Files in one call to `uploads` or `downloads`": {
		func(s *cappedServer, n int) answer { return s.uploads(make([]model.UploadFile, n+1)...) },
		func(s *cappedServer, n int) answer {
			return s.onDeposit("/downloads", model.DownloadRequest{Paths: make([]string, n+1)})
		},
	},
	"URLs that one call to `uploads` asks for": {func(s *cappedServer, n int) answer {
		thousandParts := model.UploadFile{Path: "a", Size: 1000 << 30}
		return s.uploads(append(slices.Repeat([]model.UploadFile{thousandParts}, n/1000), model.UploadFile{Path: "b"})...)
	}},
	"A file sent through `uploads`": {func(s *cappedServer, n int) answer { return s.uploads(model.UploadFile{Path: "a", Size: int64(n + 1)}) }},
	"An S3 key":                     {func(s *cappedServer, n int) answer { return s.putS3(pathOf(n+1), 0) }},
	"One S3 `PUT` or part": {
		func(s *cappedServer, n int) answer { return s.putS3("a", n+1) },
		func(s *cappedServer, n int) answer { return s.putS3("a?partNumber=1&uploadId=a", n+1) },
	},
	"Parts of an S3 upload": {func(s *cappedServer, n int) answer { return s.putS3(fmt.Sprintf("a?partNumber=%d&uploadId=a", n+1), 0) }},
}

// diffOf asks for the diff of a new deposit, once fill has written to its folder.
func (s *cappedServer) diffOf(fill func(dir string)) (got answer) {
	deposit := s.deposit(model.TemplateNone)
	fill(s.workspaceFolder(s.t, deposit))
	eventually(s.t, "the diff is ready", func() bool {
		got = s.get(deposit.ID + "/importjobs/diff")
		return got.status != http.StatusServiceUnavailable
	})
	return got
}

const metsHead = `<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">`

// diffOfMETS takes what lies within the root element, as for repeated.
func (s *cappedServer) diffOfMETS(head, piece string, count int, tail string) answer {
	return s.diffOf(func(dir string) {
		require.NoError(s.t, os.MkdirAll(dir, 0o777))
		file, err := os.Create(filepath.Join(dir, "mets.xml"))
		require.NoError(s.t, err)
		_, err = io.Copy(file, repeated(metsHead+head, piece, count, tail+"</mets>"))
		require.NoError(s.t, err)
		require.NoError(s.t, file.Close())
	})
}

var metsCases = map[string][]overstep{
	"A METS document": {
		func(s *cappedServer, n int) answer {
			return s.unread(func() answer {
				return s.diffOf(func(dir string) { s.sparse(filepath.Join(dir, "mets.xml"), metsHead, n+1) })
			})
		},
		func(s *cappedServer, n int) answer {
			deposit := s.deposit(model.TemplateRootLevel)
			require.NoError(s.t, os.Truncate(filepath.Join(s.workspaceFolder(s.t, deposit), "mets.xml"), int64(n+1)))
			now, err := s.Client.Deposit(s.t.Context(), deposit.ID)
			require.NoError(s.t, err)
			return s.unread(func() answer {
				return s.call(http.MethodPut, deposit.ID+"/mets/access", model.AccessChange{RightsStatement: new("")}, "If-Match", *now.METSETag)
			})
		},
	},
	"Files and folders in it": {func(s *cappedServer, n int) answer {
		return s.diffOfMETS("<fileSec><fileGrp>", numbered(`<file ID="F%d"/>`, n+1), 1, "</fileGrp></fileSec>")
	}},
	"Nesting of elements":       {func(s *cappedServer, n int) answer { return s.diffOfMETS("", "<a>", n, strings.Repeat("</a>", n)) }},
	"Attributes on one element": {func(s *cappedServer, n int) answer { return s.diffOfMETS("<a", numbered(` a%d=""`, n+1), 1, "/>") }},
	"Namespaces in scope": {func(s *cappedServer, n int) answer {
		return s.diffOfMETS("<a", numbered(` xmlns:a%d="a"`, n-1), 1, "/>")
	}},
	"One tag with the text before it": {func(s *cappedServer, n int) answer { return s.diffOfMETS("<a>", "a", n+1, "</a>") }},
	"Elements held at once":           {func(s *cappedServer, n int) answer { return s.diffOfMETS("", "<a/>", n, "") }},
	"Sections and links": {func(s *cappedServer, n int) answer {
		return s.diffOfMETS("<structLink>", "<smLink/>", n+1, "</structLink>")
	}},
	"Links from ranges to files": {func(s *cappedServer, n int) answer {
		const files = 2000
		head := "<fileSec><fileGrp>" + numbered(`<file ID="F%d"><FLocat x:href="%[1]d"/></file>`, files) + "</fileGrp></fileSec>" +
			`<structMap TYPE="physical"><div ID="P">` + numbered(`<fptr FILEID="F%d"/>`, files) + "</div></structMap>" +
			`<structMap TYPE="logical"><div ID="L"/></structMap><structLink>`
		return s.diffOfMETS(head, `<smLink x:from="L" x:to="P"/>`, n/files+1, "</structLink>")
	}},
	"Access conditions on one file, folder or range": {func(s *cappedServer, n int) answer {
		deposit := s.deposit(model.TemplateRootLevel)
		change := model.AccessChange{AccessRestrictions: new(strings.Fields(numbered("c%d ", n+1)))}
		return s.call(http.MethodPut, deposit.ID+"/mets/access", change, "If-Match", *deposit.METSETag)
	}},
}

var smallBag = tree{"bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n", "manifest-sha256.txt": digest("a") + "  data/a\n", "data/a": "a"}

func longTagFile(name string) overstep {
	return func(s *cappedServer, n int) answer {
		return s.unread(func() answer {
			return s.diffOf(func(dir string) {
				smallBag.writeTo(s.t, dir)
				s.sparse(filepath.Join(dir, name), "", n+1)
			})
		})
	}
}

var bagCases = map[string][]overstep{
	"A manifest or `fetch.txt`":     {longTagFile("manifest-sha256.txt"), longTagFile("fetch.txt")},
	"`bag-info.txt` or `bagit.txt`": {longTagFile("bag-info.txt"), longTagFile("bagit.txt")},
	"A line of a tag file": {func(s *cappedServer, n int) answer {
		return s.diffOf(func(dir string) {
			smallBag.writeTo(s.t, dir)
			tree{"bag-info.txt": "A: " + letters(n-2) + "\n"}.writeTo(s.t, dir)
		})
	}},
}
