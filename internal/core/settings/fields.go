package settings

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"example.com/cardbridge/internal/core/model"
)

// A field converts one member of Settings to and from text.
type field struct {
	get func() string
	set func(text string) error
}

func newField[T any](target *T, format func(T) string, parse func(string) (T, error)) field {
	return field{
		get: func() string { return format(*target) },
		set: func(text string) error {
			value, err := parse(text)
			if err == nil {
				*target = value
			}
			return err
		},
	}
}

func verbatim(text string) string { return text }

func baseURL(target *string) field {
	return newField(target, verbatim, func(text string) (string, error) {
		u, err := url.Parse(strings.TrimSuffix(text, "/"))
		if err != nil || u.Hostname() == "" || u.String() != "https://"+u.Host {
			return "", fmt.Errorf("%q is not of the form https://HOST or https://HOST:PORT", text)
		}
		if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
			return "", fmt.Errorf("the port of %q is not between 1 and 65535", text)
		}
		return u.String(), nil
	})
}

func entityID(target *string) field {
	return newField(target, verbatim, func(text string) (string, error) { return text, model.CheckEntityID(text) })
}

// optional lets a text setting be empty too.
func optional(target *string, kind func(*string) field) field {
	required := kind(target)
	return field{get: required.get, set: func(text string) error {
		if text == "" {
			*target = ""
			return nil
		}
		return required.set(text)
	}}
}

func boolean(target *bool) field {
	return newField(target, strconv.FormatBool, func(text string) (bool, error) {
		value, err := strconv.ParseBool(text)
		if err != nil {
			return false, fmt.Errorf("%q is neither true nor false", text)
		}
		return value, nil
	})
}

func integer(target *int, least, most int) field {
	return newField(target, strconv.Itoa, func(text string) (int, error) {
		value, err := strconv.Atoi(text)
		if err != nil || value < least || value > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return value, nil
	})
}

func duration(target *time.Duration, least, most time.Duration) field {
	return newField(target, FormatDuration, func(text string) (time.Duration, error) {
		value, err := time.ParseDuration(text)
		if err != nil || value < least || value > most {
			return 0, fmt.Errorf("%q is not a duration, such as 45m, from %s to %s",
				text, FormatDuration(least), FormatDuration(most))
		}
		return value, nil
	})
}

// FormatDuration writes a duration as people do: 12h, not 12h0m0s.
func FormatDuration(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}
