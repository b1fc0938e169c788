// Builds the checkout if needed, then runs a `convene` command that needs no running service.
const { prepareCheckout } = require('./prepare-checkout');

void prepareCheckout([], {}).then(() => require('../bin/convene'));
