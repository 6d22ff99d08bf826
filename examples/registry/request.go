package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"time"
)

const (
	maxBody      = 4096
	maxWait      = 5 * time.Minute
	defaultLimit = 100
	maxLimit     = 1000
)

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)

// A refusal is the client's fault.
type refusal struct {
	status int
	reason string
}

func (r *refusal) Error() string { return r.reason }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func checkParameters(r *http.Request, allowed []string) error {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return refuse(http.StatusBadRequest, "the query is malformed: %v", err)
	}
	for name, values := range query {
		if !slices.Contains(allowed, name) {
			return refuse(http.StatusBadRequest, "unknown parameter %q; this route takes %q", name, allowed)
		}
		if len(values) > 1 {
			return refuse(http.StatusBadRequest, "give %s only once", name)
		}
	}
	return nil
}

// parseInstance accepts what GET returns, and ignores its revision.
func parseInstance(w http.ResponseWriter, r *http.Request) (i instance, err error) {
	body := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBody))
	body.DisallowUnknownFields()
	err = body.Decode(&i)
	if err == nil {
		_, rest := body.Token()
		if !errors.Is(rest, io.EOF) {
			err = cmp.Or(rest, errors.New("more follows it"))
		}
	}
	var tooLarge *http.MaxBytesError
	switch id := r.PathValue("id"); {
	case errors.As(err, &tooLarge):
		return i, refuse(http.StatusRequestEntityTooLarge, "the body is over %d bytes", maxBody)
	case err != nil:
		return i, refuse(http.StatusBadRequest, "the body must be one JSON object with service, node and address: %v", err)
	case i.ID != "" && i.ID != id:
		return i, refuse(http.StatusBadRequest, "the body has the id %q, but the path has %q", i.ID, id)
	default:
		i.ID = id
	}
	i.Address, err = parseAddress(i.Address)
	return i, cmp.Or(checkName("id", i.ID), checkName("service", i.Service), checkName("node", i.Node), err)
}

func checkName(field, name string) error {
	if !validName.MatchString(name) {
		return refuse(http.StatusBadRequest, "%s must be 1 to 128 letters, digits, dots, dashes or underscores, and start with a letter or a digit", field)
	}
	return nil
}

// parseAddress returns one spelling for each address, since the unique index compares strings.
func parseAddress(text string) (string, error) {
	address, err := netip.ParseAddrPort(text)
	if err != nil || address.Port() == 0 {
		return "", refuse(http.StatusBadRequest, "address must be an IP address and a port, such as 10.0.0.1:80")
	}
	if address.Addr().Zone() != "" { // which may be any text, and so would get round the unique index
		return "", refuse(http.StatusBadRequest, "address must have no zone, which means nothing on another host; leave out the %% and what follows it")
	}
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port()).String(), nil
}

func parseWait(r *http.Request) (deadline time.Time, err error) {
	wait, err := time.ParseDuration(cmp.Or(r.URL.Query().Get("wait"), "0"))
	if err != nil || wait < 0 || wait > maxWait {
		return deadline, refuse(http.StatusBadRequest, "wait must be a duration of at most %v, such as 30s", maxWait)
	}
	return time.Now().Add(wait), nil
}

func parseLimit(r *http.Request) (int, error) {
	limit, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		return 0, refuse(http.StatusBadRequest, "limit must be a number from 1 to %d", maxLimit)
	}
	return limit, nil
}

func parseRevision(r *http.Request) (int64, error) {
	after, err := strconv.ParseInt(cmp.Or(r.URL.Query().Get("after"), "0"), 10, 64)
	if err != nil || after < 0 {
		return 0, refuse(http.StatusBadRequest, "after must be a revision, which is 0 or more")
	}
	return after, nil
}
