package payment

import "time"

// Filter narrows a list of payments. From is included and To is not.
type Filter struct {
	Order    string
	Status   Status
	From, To time.Time
	After    string
	Limit    int
}
