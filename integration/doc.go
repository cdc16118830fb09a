// Package integration tests and measures the server through a real socket. It has no code of its own.
package integration
