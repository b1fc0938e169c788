import { Duplex } from 'node:stream';
import { openChannel } from '../../lib/hosting/agent-channel';

beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick'] }));
afterEach(() => jest.useRealTimers());

test('an agent is reported as blocked only once it is ready, and has left pings unanswered for the whole timeout', () => {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const receive = (type: string) => socket.emit('data', Buffer.from(`{"type":"${type}"}\n`));
  const onViolation = jest.fn();
  openChannel(socket, { healthTimeoutMs: 1000, onMessage() {}, onUnreadable() {}, onViolation });

  jest.advanceTimersByTime(5000);
  for (const type of ['ready', 'pong', 'pong']) {
    receive(type);
    jest.advanceTimersByTime(1000);
  }
  expect(onViolation).not.toHaveBeenCalled();

  jest.advanceTimersByTime(100);
  expect(onViolation).toHaveBeenCalledWith('was blocked for 1000 ms (host.healthTimeoutMs)');
});
