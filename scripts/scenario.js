// `npm run scenario:*`: the `convene scenario` commands, from a checkout that may not be built yet.
const { prepareCheckout } = require('./prepare-checkout');

process.argv.splice(2, 0, 'scenario');
void prepareCheckout([], {}).then(() => require('../bin/convene'));
