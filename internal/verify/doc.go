// Package verify holds the checks that span Tandem's packages: linearizability of
// recorded histories, and the soak. It has only tests.
package verify
