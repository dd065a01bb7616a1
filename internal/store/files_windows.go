package store

import (
	"errors"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/windows"
)

// Windows cannot rename or replace a file that is open. So this process never
// reads and renames at once, in any Store, since two may share a folder. It waits
// a little for other processes, such as a virus scanner.
var renaming sync.RWMutex

const (
	busyPause = 10 * time.Millisecond
	busyTries = 200
)

func readFile(path string) (data []byte, err error) {
	err = retryIfBusy(renaming.RLocker(), func() error {
		data, err = os.ReadFile(path)
		return err
	})
	return data, err
}

func rename(from, to string) error {
	return retryIfBusy(&renaming, func() error { return os.Rename(from, to) })
}

// retryIfBusy calls try under lock, and again while its file seems to be in use.
func retryIfBusy(lock sync.Locker, try func() error) error {
	for tries := 1; ; tries++ {
		lock.Lock()
		err := try()
		lock.Unlock()
		busy := errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
		if !busy || tries == busyTries {
			return err
		}
		time.Sleep(busyPause)
	}
}
