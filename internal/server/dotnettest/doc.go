// Package dotnettest has no code. Its tests replay what real .NET software sent, since none of it runs here.
package dotnettest
