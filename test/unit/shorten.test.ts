import { quote } from '../../lib/scenario/values';
import { shorten } from '../../lib/util/text';

test('text that fits is left alone, and longer text ends in an ellipsis within the limit', () => {
  expect(shorten('abcde', 5)).toBe('abcde');
  expect(shorten('abcdef', 5)).toBe('abcd…');
});

test('a cut leaves no half of a character behind', () => {
  expect(shorten('a😀😀😀', 5)).toBe('a😀…');
  expect(shorten('😀😀😀', 5)).toBe('😀😀…');
  expect(quote(`a${'😀'.repeat(50)}`)).toBe(`"a${'😀'.repeat(38)}…`);
});
