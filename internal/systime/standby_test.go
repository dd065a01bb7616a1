package systime

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAgeCountsStandby(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		born, slept := Now(), WatchStandby()
		time.Sleep(time.Minute)
		if age, standby := Since(born), slept(); age != time.Minute || standby != 0 {
			t.Errorf("awake for a minute: age %v, standby %v", age, standby)
		}
		FakeStandby(time.Hour)
		if age, standby := Since(born), slept(); age != 61*time.Minute || standby != time.Hour {
			t.Errorf("after an hour's standby: age %v, standby %v", age, standby)
		}
		if left, again := Until(born.Add(2*time.Hour)), slept(); left != 59*time.Minute || again != 0 {
			t.Errorf("%v left of two hours, and %v more standby", left, again)
		}
	})
}

func TestTimerCountsStandby(t *testing.T) {
	for standby, want := range map[time.Duration]time.Duration{
		0:                time.Hour + time.Second,
		20 * time.Minute: 40*time.Minute + time.Second,
		8 * time.Hour:    10 * time.Second,
	} {
		synctest.Test(t, func(t *testing.T) {
			start, timer := time.Now(), NewTimer(time.Minute)
			timer.Reset(time.Hour + time.Second)
			AfterFunc(time.Second, func() { t.Error("a stopped timer fired") }).Stop()
			FakeStandby(standby)
			<-timer.C
			if got := time.Since(start); got != want {
				t.Errorf("with %v of standby it fired after %v awake, want %v", standby, got, want)
			}
		})
	}
}
