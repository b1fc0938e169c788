// A `convene` command that needs no service, from a checkout that may not be built yet.
const { prepareCheckout } = require('./prepare-checkout');

void prepareCheckout([], {}).then(() => require('../bin/convene'));
