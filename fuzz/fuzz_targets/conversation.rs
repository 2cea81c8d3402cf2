//! Bolt's state machine, against a backend that checks the order in which it is called. Each
//! request must get at most one response, and all of them one unless the conversation ends.

#![no_main]

use libfuzzer_sys::fuzz_target;
use semigraph::{Budget, Text};
use semigraph_fuzz::protocol::answer::Answer;
use semigraph_fuzz::protocol::backend::Backend;
use semigraph_fuzz::protocol::conversation::{Conversation, Progress};
use semigraph_fuzz::protocol::failure::{Code, Failure};
use semigraph_fuzz::protocol::request::{Credentials, Options, Query};
use semigraph_fuzz::protocol::unpack::Unpacker;

/// Well-formed requests, which a byte of the input picks, so that the search gets past the logon.
const REQUESTS: &[&[u8]] = &[
    b"\xB1\x01\xA0",
    b"\xB1\x6A\xA0",
    b"\xB1\x6A\xA2\x86scheme\x85basic\x89principal\x81x",
    b"\xB0\x6B",
    b"\xB0\x0F",
    b"\xB3\x10\x80\xA0\xA0",
    b"\xB3\x10\x81x\xA1\x81a\x01\xA0",
    b"\xB3\x10\x83xyz\xA0\xA0",
    b"\xB1\x3F\xA1\x81n\xFF",
    b"\xB1\x3F\xA2\x81n\x01\x83qid\x00",
    b"\xB1\x2F\xA1\x81n\x02",
    b"\xB1\x11\xA0",
    b"\xB0\x12",
    b"\xB0\x13",
    b"\xB3\x66\xA0\x90\xC0",
];
const RECORD: u8 = 0x71;

fuzz_target!(|bytes: &[u8]| {
    let [version, stride, script @ ..] = bytes else { return };
    let major = 4 + version % 2;
    let mut sent = vec![0x60, 0x60, 0xB0, 0x17, 0, 0, version / 2 % 9, major];
    sent.resize(20, 0);
    let (mut script, mut requests) = (script, 0);
    while let Some(&pick) = script.split_off_first() {
        let message = match REQUESTS.get(usize::from(pick)) {
            Some(request) => request,
            None => script.split_off(..script.len().min(pick.into())).unwrap_or_default(),
        };
        sent.extend([0, message.len() as u8].iter().chain(message).chain(&[0, 0]));
        requests += usize::from(!message.is_empty());
    }

    let (mut conversation, mut backend) = (Conversation::new(0), Checker::default());
    let (mut received, mut progress) = (Vec::new(), Progress::NeedsInput);
    let mut pieces = sent.chunks(usize::from(*stride) + 1).peekable();
    while progress != Progress::Ended
        && (progress != Progress::NeedsInput || pieces.peek().is_some())
    {
        if let Some(input) = conversation.input() {
            input.extend(pieces.next().unwrap_or_default());
        }
        progress = conversation.step(&mut backend);
        while !conversation.outbox.is_empty() {
            let front = conversation.outbox.front();
            received.extend_from_slice(front);
            conversation.outbox.consume(front.len());
        }
    }
    let responses = count_responses(&received[4..]);
    assert!(responses == requests || (progress == Progress::Ended && responses < requests));
    assert!(progress != Progress::Ended || !backend.is_in_transaction);
});

/// None of them is long enough for a second chunk.
fn count_responses(mut bytes: &[u8]) -> usize {
    let mut count = 0;
    while let [high, low, rest @ ..] = bytes {
        let (message, rest) = rest.split_at(u16::from_be_bytes([*high, *low]).into());
        let mut input = Unpacker::new(message);
        assert!(input.skip().is_ok() && input.bytes_left() == 0);
        count += usize::from(message[1] != RECORD);
        bytes = rest.strip_prefix(&[0, 0]).expect("the message ends");
    }
    count
}

#[derive(Default)]
struct Checker {
    is_logged_on: bool,
    is_in_transaction: bool,
    is_committing: bool,
    /// With the number of polls that it takes.
    pending: Option<(Result<Answer, Failure>, usize)>,
}

impl Backend for Checker {
    fn log_on(&mut self, credentials: &Credentials) -> Result<(), Failure> {
        assert!(!self.is_in_transaction);
        self.is_logged_on = credentials.user.is_none();
        if self.is_logged_on { Ok(()) } else { Err(Failure::new(Code::FORBIDDEN, "")) }
    }

    fn address(&self) -> Text {
        Text::new()
    }

    fn max_message_bytes(&self) -> usize {
        200
    }

    fn max_result_bytes(&self) -> usize {
        100
    }

    fn begin(&mut self, _: Options) -> Result<(), Failure> {
        assert!(self.is_logged_on && !self.is_in_transaction && self.pending.is_none());
        self.is_in_transaction = true;
        Ok(())
    }

    /// The text's length is the number of rows and of polls, and a length of 1 fails.
    fn run(&mut self, query: Query, _: Options) {
        assert!(self.is_logged_on && self.pending.is_none());
        let length = query.text().map_or(1, str::len);
        let mut answer = Answer::default();
        for _ in 0..length {
            let row = answer.records.open_row(0);
            answer.records.close_row(row);
        }
        let result = match query.parameters(&Budget::unlimited()) {
            Err(error) => Err(error.into()),
            Ok(_) if length == 1 => Err(Failure::new(Code::SYNTAX, "")),
            Ok(_) => Ok(answer),
        };
        self.is_committing = false;
        self.pending = Some((result, length));
    }

    fn commit(&mut self) {
        assert!(self.is_in_transaction && self.pending.is_none());
        self.is_in_transaction = false;
        self.is_committing = true;
        self.pending = Some((Ok(Answer::default()), 2));
    }

    fn poll(&mut self) -> Option<Result<Answer, Failure>> {
        let (result, polls) = self.pending.take().expect("something has been started");
        if polls == 0 {
            return Some(result);
        }
        self.pending = Some((result, polls - 1));
        None
    }

    fn can_stop(&self) -> bool {
        !self.is_committing
    }

    fn touch(&mut self) {}

    fn roll_back(&mut self) {
        self.is_in_transaction = false;
        self.pending = None;
    }
}
