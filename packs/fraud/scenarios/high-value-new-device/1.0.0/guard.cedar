// What the panel's agents may hear and call. Whatever no policy permits is denied.

@id("panel-hears-itself")
permit (principal, action == Action::"receive", resource);

@id("fraud-reads-files")
@rate_limit("5/run")
permit (principal in Role::"fraud", action == Action::"call_tool", resource == Tool::"look_up_customer");

@id("growth-reads-files-without-email")
@redact_fields("email")
permit (principal in Role::"growth", action == Action::"call_tool", resource == Tool::"look_up_customer");

@id("compliance-reads-no-files")
@description("Limits apply to every customer alike, so the officer judges the case alone.")
forbid (principal in Role::"compliance", action == Action::"call_tool", resource == Tool::"look_up_customer");

@id("only-the-customer-in-question")
forbid (principal, action == Action::"call_tool", resource == Tool::"look_up_customer")
unless { context.args.customer_id == context.run.customerId };
