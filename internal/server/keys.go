package server

import (
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	gossh "golang.org/x/crypto/ssh"

	"github.com/gapwatch/gapwatch/internal/atomicfile"
	"github.com/gapwatch/gapwatch/internal/textfile"
)

// hostKey reads the server's key, and makes it the first time.
func hostKey(path string) (gossh.Signer, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		text, err = newHostKey(path)
	}
	if err != nil {
		return nil, err
	}
	signer, err := gossh.ParsePrivateKey(text)
	if err != nil {
		return nil, fmt.Errorf("%s: not a private key: %w", path, err)
	}
	return signer, nil
}

func newHostKey(path string) ([]byte, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	block, err := gossh.MarshalPrivateKey(key, "gapwatch")
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	text := pem.EncodeToMemory(block)
	return text, atomicfile.WriteBytes(path, 0o600, text)
}

// authorizedKeys reads a file in OpenSSH's format.
func authorizedKeys(path string) (keys []gossh.PublicKey, err error) {
	err = textfile.EachLine(path, func(line []byte) error {
		if line[0] == '#' {
			return nil
		}
		key, _, options, _, err := gossh.ParseAuthorizedKey(line)
		if err != nil {
			return errors.New("not a public key")
		}
		// Ignoring an option such as from= would let in more than the file says.
		if i := slices.IndexFunc(options, func(o string) bool { return !strings.HasPrefix(o, "no-") && o != "restrict" && o != "pty" }); i >= 0 {
			return fmt.Errorf("the key option %s is not supported", textfile.Quote(options[i]))
		}
		keys = append(keys, key)
		return nil
	})
	if err == nil && len(keys) == 0 {
		err = textfile.Errorf(path, 0, "the file lists no key")
	}
	return keys, err
}
