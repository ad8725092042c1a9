//! Readers and writers of plain bytes.
//!
//! The publishers and clients of `ros2-client` want a Rust type for each message, so these are made one level
//! down, on the DDS participant, and announced to the ROS graph here.

use crate::graph::Graph;
use crate::mapping::{Durability, Qos, Reliability};
use crate::message::Payload;
use ros2_client::NodeName;
use ros2_client::builtin_topics::ros_discovery;
use ros2_client::dds::rustdds::bytes::Bytes;
use ros2_client::dds::rustdds::no_key::{
    self, Decode, DefaultDecoder, DeserializerAdapter, SerializerAdapter,
};
use ros2_client::dds::rustdds::{
    self, DomainParticipant, DomainParticipantBuilder, QosPolicies, RTPSEntity,
    RepresentationIdentifier as Encoding, TopicKind, WriteOptionsBuilder,
};
pub use ros2_client::dds::rustdds::{GUID as Guid, SampleIdentity, SequenceNumber};
use ros2_client::entities_info::{NodeEntitiesInfo, ParticipantEntitiesInfo};
use ros2_client::qos::{self, QosProfile};
use smol::stream::Stream;
use std::convert::Infallible;
use std::error::Error;
use std::net::Ipv4Addr;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

/// The highest domain whose ports all exist.
const LAST_DOMAIN: u16 = 232;

/// How soon to try again when a writer's buffer is full.
pub const RETRY: Duration = Duration::from_millis(20);

pub type Made<T> = Result<T, Box<dyn Error>>;

/// Passes bytes through in both directions.
#[derive(Clone)]
struct Raw;

impl DeserializerAdapter<Payload> for Raw {
    type Error = Infallible;
    type Decoded = Payload;

    fn supported_encodings() -> &'static [Encoding] {
        &[Encoding::CDR_LE, Encoding::CDR_BE]
    }

    fn transform_decoded(payload: Payload) -> Payload {
        payload
    }
}

impl DefaultDecoder<Payload> for Raw {
    type Decoder = Raw;
    const DECODER: Raw = Raw;
}

impl Decode<'_, Payload> for Raw {
    type Error = Infallible;

    fn decode_bytes(self, bytes: &[u8], encoding: Encoding) -> Result<Payload, Infallible> {
        Ok(Payload {
            bytes: bytes.to_vec(),
            big_endian: encoding == Encoding::CDR_BE,
        })
    }
}

impl SerializerAdapter<Bytes> for Raw {
    type Error = Infallible;

    fn output_encoding() -> Encoding {
        Encoding::CDR_LE
    }

    fn to_bytes(bytes: &Bytes) -> Result<Bytes, Infallible> {
        Ok(bytes.clone())
    }
}

pub struct Sample {
    pub payload: Payload,
    pub writer: Guid,
    /// The request that this answers.
    pub request: Option<SampleIdentity>,
}

/// A topic as DDS knows it.
struct Channel {
    topic: String,
    ty: String,
    qos: Qos,
}

pub struct Reader(no_key::SimpleDataReader<Payload, Raw>, Channel);

impl Reader {
    pub fn renew(&mut self, endpoints: &mut Endpoints) -> Made<()> {
        endpoints
            .reader(&self.1.topic, &self.1.ty, self.1.qos)
            .map(|new| *self = new)
    }

    pub fn guid(&self) -> Guid {
        self.0.guid()
    }

    /// The next sample. If there is none, the task is woken when there is.
    pub fn take(&self, context: &mut Context) -> Option<Result<Sample, String>> {
        let Poll::Ready(taken) = std::pin::pin!(self.0.as_async_stream()).poll_next(context) else {
            return None;
        };
        Some(
            taken?
                .map_err(|_| "it is not in the CDR encoding".to_owned())
                .map(|change| Sample {
                    writer: change.writer_guid(),
                    request: change.related_sample_identity(),
                    payload: change.into_value(),
                }),
        )
    }
}

pub struct Writer(no_key::DataWriter<Bytes, Raw>, Channel);

impl Writer {
    pub fn renew(&mut self, endpoints: &mut Endpoints) -> Made<()> {
        endpoints
            .writer(&self.1.topic, &self.1.ty, self.1.qos)
            .map(|new| *self = new)
    }

    pub fn guid(&self) -> Guid {
        self.0.guid()
    }

    /// Never blocks, and gives nothing if the buffer is full. A request names the reader of its reply.
    pub fn write(&self, bytes: Vec<u8>, reply_to: Option<&Reader>) -> Option<SequenceNumber> {
        let identity = |reader: &Reader| SampleIdentity {
            writer_guid: reader.guid(),
            sequence_number: SequenceNumber::UNKNOWN,
        };
        let options = WriteOptionsBuilder::new()
            .source_timestamp(rustdds::Timestamp::now())
            .related_sample_identity_opt(reply_to.map(identity));
        Some(
            self.0
                .write_with_options(bytes.into(), options.build())
                .ok()?
                .sequence_number,
        )
    }

    /// Waits until the reliable readers have everything, and gives whether they do.
    pub fn flush(&self, deadline: Instant) -> bool {
        self.0
            .wait_for_acknowledgments(deadline.saturating_duration_since(Instant::now()))
            .unwrap_or(false)
    }
}

/// Makes a node's readers and writers.
pub struct Endpoints {
    participant: DomainParticipant,
    publisher: rustdds::Publisher,
    subscriber: rustdds::Subscriber,
    node: NodeEntitiesInfo,
    pub graph: Graph,
}

/// Keeps the node in the ROS graph.
pub struct Membership {
    _announcer: no_key::DataWriterCdr<ParticipantEntitiesInfo>,
    _participant: DomainParticipant,
}

fn participant() -> Made<DomainParticipant> {
    let variable = |name| {
        std::env::var_os(name)
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let domain = match &*variable("ROS_DOMAIN_ID") {
        "" => 0,
        text => text
            .parse()
            .ok()
            .filter(|&domain| domain <= LAST_DOMAIN)
            .ok_or_else(|| {
                format!(
                    "`ROS_DOMAIN_ID` must be a number from 0 to {LAST_DOMAIN}, but it is `{text}`"
                )
            })?,
    };
    let mut builder = DomainParticipantBuilder::new(domain);
    if variable("ROS_LOCALHOST_ONLY") == "1"
        || matches!(
            &*variable("ROS_AUTOMATIC_DISCOVERY_RANGE"),
            "LOCALHOST" | "OFF"
        )
    {
        builder = builder.with_only_networks([Ipv4Addr::LOCALHOST]);
    }
    Ok(builder.build()?)
}

fn policies(
    Qos {
        reliability,
        durability,
        depth,
    }: Qos,
) -> QosPolicies {
    let profile = QosProfile::publisher_default()
        .history(qos::History::KeepLast {
            depth: depth.get().into(),
        })
        .reliability(match reliability {
            Reliability::Reliable => qos::Reliability::Reliable {
                when_full: qos::WhenFull::Fail,
            },
            Reliability::BestEffort => qos::Reliability::BestEffort,
        })
        .durability(match durability {
            Durability::Volatile => qos::Durability::Volatile,
            Durability::TransientLocal => qos::Durability::TransientLocal,
        });
    profile.into()
}

impl Endpoints {
    pub fn new(node: NodeName) -> Made<Endpoints> {
        let (participant, none) = (participant()?, QosPolicies::qos_none());
        Ok(Endpoints {
            publisher: participant.create_publisher(&none)?,
            subscriber: participant.create_subscriber(&none)?,
            node: NodeEntitiesInfo::new(node),
            graph: Graph::new(participant.status_listener()),
            participant,
        })
    }

    fn topic(&self, name: &str, ty: &str, qos: &QosPolicies) -> Made<rustdds::Topic> {
        Ok(self
            .participant
            .create_topic(name.to_owned(), ty.to_owned(), qos, TopicKind::NoKey)?)
    }

    /// The names are those of DDS.
    pub fn reader(&mut self, topic: &str, ty: &str, qos: Qos) -> Made<Reader> {
        let made = self.topic(topic, ty, &policies(qos))?;
        let channel = Channel {
            topic: topic.to_owned(),
            ty: ty.to_owned(),
            qos,
        };
        let reader = Reader(
            self.subscriber
                .create_simple_datareader_no_key(&made, None)?,
            channel,
        );
        self.node.add_reader(reader.guid().into());
        self.graph.add(reader.guid(), topic, ty);
        Ok(reader)
    }

    pub fn writer(&mut self, topic: &str, ty: &str, qos: Qos) -> Made<Writer> {
        let made = self.topic(topic, ty, &policies(qos))?;
        let channel = Channel {
            topic: topic.to_owned(),
            ty: ty.to_owned(),
            qos,
        };
        let writer = Writer(
            self.publisher.create_datawriter_no_key(&made, None)?,
            channel,
        );
        self.node.add_writer(writer.guid().into());
        self.graph.add(writer.guid(), topic, ty);
        Ok(writer)
    }

    /// Tells ROS which node all these belong to.
    pub fn announce(self) -> Made<(Graph, Membership)> {
        let topic = self.topic(
            ros_discovery::TOPIC_NAME,
            ros_discovery::TYPE_NAME,
            &ros_discovery::QOS_PUB,
        )?;
        let announcer = self.publisher.create_datawriter_no_key_cdr(&topic, None)?;
        let entities =
            ParticipantEntitiesInfo::new(self.participant.guid().into(), vec![self.node]);
        announcer
            .write(entities, None)
            .map_err(|error| error.to_string())?;
        Ok((
            self.graph,
            Membership {
                _announcer: announcer,
                _participant: self.participant,
            },
        ))
    }
}
