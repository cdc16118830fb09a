package main

import (
	"net"
	"strconv"

	"github.com/meanwhiledb/meanwhile/server"
)

// pageNotice returns a line with the URL of the timeline page, or "" if the server has no HTTP port.
func pageNotice(running *server.Server, config server.Config) string {
	address, serves := running.HTTPAddr().(*net.TCPAddr)
	if !serves {
		return ""
	}
	scheme, host := "http", address.IP.String()
	if config.TLS != nil {
		scheme = "https"
	}
	if address.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "The timeline page is at " + scheme + "://" + net.JoinHostPort(host, strconv.Itoa(address.Port)) + "/\n"
}
