package detection

const (
	// skinCell is the time over which skin conductance is averaged, so that a fast sensor's noise makes no responses.
	skinCell = Second / 4
	// A response is a rise of at least responseSize µS from a trough to the next peak, at responseSpeed µS a
	// second or more. The size is absolute: against the largest rise at hand, a quiet signal is all responses.
	responseSize  = 0.05
	responseSpeed = 0.01
	// skinGap is the longest silence across which values are compared.
	skinGap = 2 * Second
	// riseSmoothing is the share of the way to each new cell that the smoothed signal goes.
	riseSmoothing = 0.25
)

// skin follows the rises of skin conductance from pane to pane.
type skin struct {
	// at and value are of the last cell.
	at    Time
	value float32
	// trough is where the present rise began.
	troughAt Time
	trough   float32
	smoothed float32
}

func (k *skin) fold(samples []sample, into *pane) {
	for len(samples) > 0 {
		at := floor(samples[0].at+stampSlack, skinCell)
		var sum, count float32
		for ; len(samples) > 0 && samples[0].at+stampSlack < at+skinCell; samples = samples[1:] {
			sum += samples[0].value
			count++
		}
		k.follow(at, sum/count, into)
	}
}

func (k *skin) follow(at Time, value float32, into *pane) {
	if at-k.at > skinGap {
		*k = skin{at: at, value: value, troughAt: at, trough: value, smoothed: value}
		return
	}
	if value <= k.value {
		size := k.value - k.trough
		if size >= responseSize && size >= responseSpeed*float32(k.at-k.troughAt)/float32(Second) {
			into.responses++
			into.amplitudes += size
		}
		k.troughAt, k.trough = at, value
	}
	change := (value - k.smoothed) * riseSmoothing
	k.smoothed += change
	if change > 0 {
		into.rise += change
	}
	k.at, k.value = at, value
}
