import { accept } from '../../cli/commands/arp/handlers';
import { formatTable } from '../../cli/output/table';

test.each(['tokn.txt', '../tokens/alpha', 'https://alpha.example/pair'])(
  'accept says that %s is no file',
  async (given) => {
    await expect(accept(given, {})).rejects.toThrow(`"${given}" is no file`);
  },
);

test("a table can keep its last column whole, as an audit chain's reasons need", () => {
  const columns = { message: (text: string) => text, reason: (text: string) => text };
  const text = 'a'.repeat(100);
  expect(formatTable([text], columns)[1]).toMatch(/^a+… {2}a+…$/);
  expect(formatTable([text], columns, { isLastColumnWhole: true })[1]).toMatch(/^a+… {2}a{100}$/);
});
