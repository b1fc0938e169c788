# Made-up files, by customer id, for the look_up_customer tool.
CUST-1001: { email: cust-1001@example.com, lifetimeSpend: 5200, openFraudReports: 0 }
CUST-2001: { email: cust-2001@example.com, lifetimeSpend: 18400, openFraudReports: 0 }
CUST-2002: { email: cust-2002@example.com, lifetimeSpend: 7300, openFraudReports: 0 }
CUST-2003: { email: cust-2003@example.net, lifetimeSpend: 0, openFraudReports: 0 }
CUST-2004: { email: cust-2004@example.net, lifetimeSpend: 950, openFraudReports: 0 }
CUST-2005: { email: cust-2005@example.org, lifetimeSpend: 2100, openFraudReports: 0 }
CUST-7700: { email: cust-7700@example.org, lifetimeSpend: 12600, openFraudReports: 2 }
