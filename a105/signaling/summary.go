package signaling

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/internal/section"
)

// The layout of A/105 Table 15.3.
const (
	summaryTag  = 0x8F
	maxServices = 0x0F
	maxModel    = 0x3F
	maxPairs    = 0x07 // of bytes in a name
	serviceSize = 4    // without the name
)

// A Summary is an NRT services summary descriptor (A/105 15.2): the NRT services
// of a virtual channel, or those that enhance an event.
type Summary struct {
	Services []Service `json:"services"` // at most 15
}

// A Service is an NRT service as a programme guide shows it.
type Service struct {
	ID               ServiceID `json:"id"`
	ConsumptionModel uint8     `json:"consumptionModel"` // 0 to 63, as A/103 8.2 codes it
	AccessControlled bool      `json:"accessControlled"`

	// Name is at most 14 bytes of UTF-8. It should be empty unless the channel
	// has service_type 0x08.
	Name string `json:"name,omitempty"`
}

// ParseSummary reads a descriptor loop, which may be the one descriptor alone.
// It skips descriptors of other kinds, so a loop with no summary has no services.
func ParseSummary(loop []byte) (*Summary, error) {
	descriptors, err := section.Descriptors(loop)
	if err != nil {
		return nil, fmt.Errorf("signaling: %w", err)
	}
	s := new(Summary)
	for _, d := range descriptors {
		if d.Tag != summaryTag {
			continue
		}
		if err := s.add(d.Data); err != nil {
			return nil, fmt.Errorf("signaling: summary: %w", err)
		}
	}
	return s, nil
}

// add reads one descriptor. What follows its last service is for a later
// edition (A/105 3.5.1).
func (s *Summary) add(data []byte) error {
	if len(data) == 0 {
		return nil // A/105 3.5.4.2
	}
	count, data := int(data[0]&maxServices), data[1:]
	for i := range count {
		size := serviceSize
		if len(data) >= size {
			size += 2 * int(data[3]&maxPairs)
		}
		if len(data) < size {
			return fmt.Errorf("service %d of %d: %w", i+1, count, io.ErrUnexpectedEOF)
		}
		s.Services = append(s.Services, Service{
			ID:               ServiceID(binary.BigEndian.Uint16(data)),
			ConsumptionModel: data[2] >> 1 & maxModel,
			AccessControlled: data[2]&1 != 0,
			Name:             strings.TrimRight(string(data[serviceSize:size]), "\x00"),
		})
		data = data[size:]
	}
	return nil
}

// Validate reports what does not fit the descriptor.
func (s *Summary) Validate() error {
	_, err := s.Marshal()
	return err
}

// Marshal writes the descriptor, with its tag and length.
func (s *Summary) Marshal() ([]byte, error) {
	if len(s.Services) > maxServices {
		return nil, fmt.Errorf("signaling: summary: %d services; the limit is %d", len(s.Services), maxServices)
	}
	data := []byte{0xF0 | byte(len(s.Services))}
	for _, service := range s.Services {
		if err := service.check(); err != nil {
			return nil, fmt.Errorf("signaling: summary: service %v: %w", service.ID, err)
		}
		flags, name := 0x80|service.ConsumptionModel<<1, service.Name
		if service.AccessControlled {
			flags |= 1
		}
		if len(name)%2 != 0 {
			name += "\x00"
		}
		data = binary.BigEndian.AppendUint16(data, uint16(service.ID))
		data = append(data, flags, 0xF8|byte(len(name)/2))
		data = append(data, name...)
	}
	raw, err := section.Descriptor{Tag: summaryTag, Data: data}.Marshal()
	if err != nil {
		return nil, fmt.Errorf("signaling: summary: %w", err)
	}
	return raw, nil
}

func (s Service) check() error {
	switch {
	case s.ConsumptionModel > maxModel:
		return fmt.Errorf("consumption model %d is above %d", s.ConsumptionModel, maxModel)
	case len(s.Name) > 2*maxPairs:
		return fmt.Errorf("a name of %d bytes; the limit is %d", len(s.Name), 2*maxPairs)
	case !utf8.ValidString(s.Name) || strings.Contains(s.Name, "\x00"):
		return errors.New("the name is not UTF-8 text")
	}
	return nil
}
