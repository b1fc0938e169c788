// `npm start`: sets up, then runs `convene up` in this process, so that OS signals reach it.
const { prepareCheckout } = require('./prepare-checkout');

void prepareCheckout(['runtime', 'python', 'temporal'], process.env).then(() => {
  process.argv.splice(2, 0, 'up');
  require('../bin/convene');
});
