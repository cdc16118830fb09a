package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net"
	"net/http"
	"time"

	"github.com/go-sql-driver/mysql"
)

const (
	// maxRequestBytes leaves room for the IDs of a batch of conflicts.
	maxRequestBytes = 128 << 10
	// maxReaders bounds the connections that the page uses, out of the limit that it shares with SQL clients.
	// Further requests wait.
	maxReaders     = 16
	requestTimeout = 2 * time.Minute
)

//go:embed page
var files embed.FS

// Backend connects the page to the SQL server.
type Backend struct {
	// Dial returns a connection that the server sees as coming from a browser's address.
	Dial func(ctx context.Context, from net.Addr) (net.Conn, error)
	// TLS says that the server offers TLS.
	TLS bool
}

type site struct {
	backend Backend
	// readers is a semaphore with a slot for each open connection.
	readers chan struct{}
}

// Page returns the page's files, and the routes that its script calls.
func Page(backend Backend) http.Handler {
	s := &site{backend: backend, readers: make(chan struct{}, maxReaders)}
	static, _ := fs.Sub(files, "page") // Sub fails only for an invalid name.
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(static))
	routes.Handle("POST /internal/tables", route(s, listTables))
	routes.Handle("POST /internal/lanes", route(s, readLanes))
	routes.Handle("POST /internal/lane", route(s, readLane))
	routes.Handle("POST /internal/conflicts", route(s, findConflicts))
	routes.Handle("POST /internal/repairs", route(s, findRepairs))
	routes.Handle("POST /internal/unknown", route(s, explainUnknown))
	return routes
}

// requestError is an error in the request itself, with the HTTP status to report.
type requestError struct {
	status  int
	message string
}

func (r requestError) Error() string { return r.message }

func badRequest(format string, args ...any) error {
	return requestError{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

// route makes an HTTP handler of a function that serves a decoded request in the user's transaction.
func route[Request, Reply any](s *site, serve func(*reader, Request) (Reply, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		var body struct {
			Account  account `json:"account"`
			Question Request `json:"question"`
		}
		var reply Reply
		err := decode(w, request, &body)
		if err == nil {
			err = s.read(request, body.Account, func(r *reader) (err error) {
				reply, err = serve(r, body.Question)
				return err
			})
		}

		// Encoding fails only if the browser has disconnected.
		w.Header().Set("Content-Type", "application/json")
		if err != nil {
			status, described := describeError(err)
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(described)
			return
		}
		_ = json.NewEncoder(w).Encode(reply)
	}
}

// decode reads the JSON body of a request.
func decode[Body any](w http.ResponseWriter, request *http.Request, into *Body) error {
	if kind, _, _ := mime.ParseMediaType(request.Header.Get("Content-Type")); kind != "application/json" {
		return requestError{http.StatusUnsupportedMediaType, "A request must be application/json"}
	}

	decoder := json.NewDecoder(http.MaxBytesReader(w, request.Body, maxRequestBytes))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		message := fmt.Sprintf("The request is too large: the limit is %d bytes", maxRequestBytes)
		return requestError{http.StatusRequestEntityTooLarge, message}
	}
	if err != nil {
		return badRequest("The request cannot be read: %v", err)
	}
	return nil
}

// errorReply is an error as the page receives it. Number is set only for a SQL error.
type errorReply struct {
	Number  uint16 `json:"number,omitempty"`
	Message string `json:"message"`
}

// The numbers of the SQL errors that need special handling.
const (
	errDatabaseDenied = 1044
	errAccountDenied  = 1045
	errTableDenied    = 1142
	errOutOfRange     = 1690
	errTimeLimit      = 3024
)

// sqlErrorNumber returns the number of a SQL error, and 0 for any other error.
func sqlErrorNumber(err error) uint16 {
	if sqlError, isSQLError := errors.AsType[*mysql.MySQLError](err); isSQLError {
		return sqlError.Number
	}
	return 0
}

// describeError returns the HTTP status and the reply for an error.
func describeError(err error) (status int, _ errorReply) {
	if refused, isRequestError := errors.AsType[requestError](err); isRequestError {
		return refused.status, errorReply{Message: refused.message}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		message := fmt.Sprintf("There was no answer within %.0f seconds", requestTimeout.Seconds())
		return http.StatusServiceUnavailable, errorReply{Message: message}
	}
	sqlError, isSQLError := errors.AsType[*mysql.MySQLError](err)
	if !isSQLError {
		return http.StatusServiceUnavailable, errorReply{Message: fmt.Sprintf("The server cannot answer: %v", err)}
	}

	reply := errorReply{sqlError.Number, sqlError.Message}
	switch sqlError.Number {
	case errAccountDenied, errDatabaseDenied, errTableDenied:
		return http.StatusForbidden, reply
	}
	return http.StatusUnprocessableEntity, reply
}
