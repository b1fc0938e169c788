import { checkRequest } from '../../lib/arp/check-request';
import { createLogger } from '../../lib/config/log';
import { vector } from '../support/arp-vectors';
import { panelProject, panelYaml } from '../support/panel-files';

const { token } = vector('connection-token');

test.each([
  ['live', undefined, 'live'],
  ['live', 'live', 'live'],
  ['live', 'sandbox', 'sandbox'],
  ['live', 'Sandbox', 'sandbox'],
  ['live', false, 'sandbox'],
  ['sandbox', undefined, 'sandbox'],
  ['sandbox', 'live', 'sandbox'],
])('a %s grant and the convene_mode %s give a %s run', (granted, convene_mode, mode) => {
  const { catalog } = panelProject(panelYaml());
  const cedar_policies = [`@mode("${granted}") permit (principal, action, resource);`];
  const connection: any = {
    id: token.connection_id,
    peer: token.audience,
    role: 'subject',
    token: { ...token, cedar_policies },
  };
  const message: any = { body: { action: 'decide', resource: 'Panel:refund', convene_mode, n: 1 } };
  const log = createLogger({ LOG_LEVEL: 'silent' });
  const { run } = checkRequest({ catalog, log }, connection, message);
  expect(run?.plan.descriptor.mode).toBe(mode);
  expect(run?.request.inputs).toEqual({ n: 1 });
});
