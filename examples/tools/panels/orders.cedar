@id("own-order")
@redact_fields("email")
permit (principal, action == Action::"call_tool", resource == Tool::"look_up_order")
when { context.args.orderId == context.run.orderId };
