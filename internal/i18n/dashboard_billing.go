package i18n

// dashboardBilling holds the phrases of the import and unpaid pages.
var dashboardBilling = Book{}
