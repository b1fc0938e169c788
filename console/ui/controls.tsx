import {
  ActionIcon,
  Box,
  Button,
  Code,
  CopyButton,
  Group,
  Modal,
  Stack,
  Text,
  TextInput,
} from '@mantine/core';
import type { ButtonProps } from '@mantine/core';
import { useDebouncedCallback, useDisclosure } from '@mantine/hooks';
import { Check, Copy, Search } from 'lucide-react';
import { useState, type ComponentProps, type ReactNode } from 'react';
import { useCanWrite } from '../data/session';

type WriteButtonProps = ButtonProps &
  Pick<ComponentProps<'button'>, 'onClick' | 'type' | 'aria-label'>;

/** A button that changes something, and so is off for a key that may only read. */
export function WriteButton({ disabled, ...props }: WriteButtonProps): ReactNode {
  const canWrite = useCanWrite();
  const title = canWrite ? undefined : 'Your key may only read';
  return <Button {...props} title={title} disabled={disabled || !canWrite} />;
}

interface ConfirmButtonProps extends WriteButtonProps {
  question: string;
  consequence: string;
  /** The words on the button that goes ahead. */
  verb: string;
  onConfirm: () => void;
}

/** For what cannot be undone. */
export function ConfirmButton({
  question,
  consequence,
  verb,
  onConfirm,
  ...props
}: ConfirmButtonProps): ReactNode {
  const [opened, { open, close }] = useDisclosure();
  function confirm(): void {
    close();
    onConfirm();
  }
  return (
    <>
      <WriteButton {...props} onClick={open} />
      <Modal opened={opened} onClose={close} title={question}>
        <Stack>
          <Text>{consequence}</Text>
          <Group justify="flex-end" gap={8}>
            <Button onClick={close} data-autofocus>
              Go back
            </Button>
            <Button variant="filled" color="red.9" onClick={confirm}>
              {verb}
            </Button>
          </Group>
        </Stack>
      </Modal>
    </>
  );
}

interface SearchBoxProps {
  label: string;
  value?: string;
  onSearch: (text: string) => void;
}

/** Searches once the typing pauses. */
export function SearchBox({ label, value = '', onSearch }: SearchBoxProps): ReactNode {
  const [typed, setTyped] = useState<string>();
  const search = useDebouncedCallback((text: string) => {
    onSearch(text);
    setTyped(undefined);
  }, 250);
  return (
    <TextInput
      type="search"
      size="xs"
      flex="0 1 240px"
      aria-label={label}
      placeholder={label}
      leftSection={<Search />}
      value={typed ?? value}
      onChange={({ target }) => {
        setTyped(target.value);
        search(target.value);
      }}
    />
  );
}

export function CodeBlock({
  label,
  height = 420,
  children,
}: {
  label: string;
  height?: number;
  children: string;
}): ReactNode {
  return (
    <Box pos="relative">
      <Code
        block
        className="code"
        mah={height}
        pr={40}
        tabIndex={0}
        role="group"
        aria-label={label}
      >
        {children}
      </Code>
      <CopyButton value={children}>
        {({ copied, copy }) => (
          <ActionIcon
            pos="absolute"
            top={7}
            right={10}
            size={24}
            aria-label={`Copy: ${label}`}
            onClick={copy}
          >
            {copied ? <Check /> : <Copy />}
          </ActionIcon>
        )}
      </CopyButton>
    </Box>
  );
}
