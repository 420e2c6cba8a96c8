"""The objects of the SOAP API. Fields are in the schema's order, which is the order on the wire."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

QueryColumn = Literal["RIID", "CUSTOMER_ID", "EMAIL_ADDRESS", "MOBILE_NUMBER"]
UpdateOnMatch = Literal["REPLACE_ALL", "NO_UPDATE"]
CharacterEncoding = Literal[
    "UTF_8",
    "ISO_8859_1",
    "ISO_8859_2",
    "ISO_8859_7",
    "ISO_8859_9",
    "SJIS",
    "big5",
    "euc_kr",
    "gb2312",
    "koi8_r",
    "windows_1257",
]


@dataclass(frozen=True)
class InteractObject:
    """Where a campaign, list, table or document is."""

    folder_name: str
    object_name: str


@dataclass(frozen=True)
class Field:
    field_name: str
    field_type: Literal["STR500", "STR4000", "NUMBER", "INTEGER", "TIMESTAMP"]
    custom: bool = True
    data_extraction_key: bool = False


@dataclass(frozen=True)
class Record:
    field_values: Sequence[str | None]


@dataclass(frozen=True)
class RecordData:
    field_names: Sequence[str]
    records: Sequence[Record]


@dataclass(frozen=True)
class ListMergeRule:
    insert_on_no_match: bool = True
    update_on_match: UpdateOnMatch = "NO_UPDATE"
    match_column_name1: str = "EMAIL_ADDRESS_"
    match_column_name2: str | None = None
    match_column_name3: str | None = None
    match_operator: Literal["NONE", "AND"] = "NONE"
    optin_value: str = "I"
    optout_value: str = "O"
    html_value: str = "H"
    text_value: str = "T"
    reject_record_if_channel_empty: str | None = None
    default_permission_status: Literal["OPTIN", "OPTOUT"] = "OPTOUT"


@dataclass(frozen=True)
class OptionalData:
    name: str
    value: str


@dataclass(frozen=True)
class TriggerData:
    optional_data: Sequence[OptionalData]


@dataclass(frozen=True)
class Recipient:
    list_name: InteractObject | None = None
    recipient_id: int | None = None
    customer_id: str | None = None
    email_address: str | None = None
    mobile_number: str | None = None
    email_format: Literal["TEXT_FORMAT", "HTML_FORMAT", "MULTIPART_FORMAT", "NO_FORMAT"] = (
        "NO_FORMAT"
    )


@dataclass(frozen=True)
class RecipientData:
    recipient: Recipient
    optional_data: Sequence[OptionalData] = ()


@dataclass(frozen=True)
class CustomEvent:
    event_name: str | None = None
    event_id: int | None = None
    event_string_data_mapping: str | None = None
    event_date_data_mapping: str | None = None
    event_number_data_mapping: str | None = None


@dataclass(frozen=True)
class ProofLaunchOptions:
    proof_email_address: str | None = None
    proof_launch_type: Literal[
        "LAUNCH_TO_ADDRESS", "LAUNCH_TO_PROOFLIST", "LAUNCH_TO_ADDRESS_USING_PROOFLIST"
    ] = "LAUNCH_TO_ADDRESS"


@dataclass(frozen=True)
class LaunchPreferences:
    enable_limit: bool = False
    recipient_limit: int | None = None
    enable_nth_sampling: bool = False
    sampling_nth_selection: int | None = None
    sampling_nth_interval: int | None = None
    sampling_nth_offset: int | None = None
    enable_progress_alerts: bool = False
    progress_email_addresses: str | None = None
    progress_chunk: (
        Literal["CHUNK_10K", "CHUNK_50K", "CHUNK_100K", "CHUNK_500K", "CHUNK_1M"] | None
    ) = None


@dataclass(frozen=True)
class ImageData:
    image: bytes
    image_name: str


@dataclass(frozen=True)
class ItemData:
    item: bytes


@dataclass(frozen=True)
class ContentLibraryItem:
    name: str | None
    type: str | None
    item_data: ItemData


@dataclass(frozen=True)
class ContentLibraryFolderResult:
    path: str


@dataclass(frozen=True)
class ContentResult:
    content: str | None
    format: str | None
    character_encoding: str | None


@dataclass(frozen=True)
class DeleteResult:
    id: str | None
    success: bool
    exception_code: str | None
    error_message: str | None


@dataclass(frozen=True)
class FolderResult:
    name: str


@dataclass(frozen=True)
class LaunchResult:
    launch_id: int


@dataclass(frozen=True)
class LaunchStatusResult:
    """`launch_state` is PENDING, LAUNCHING, DONE, or USER_ or SYSTEM_ with PAUSE or ABORT."""

    launch_id: int
    launch_state: str
    launch_type: str | None
    launch_date: datetime | None
    campaign: str | None


@dataclass(frozen=True)
class LoginResult:
    session_id: str


@dataclass(frozen=True)
class MergeResult:
    insert_count: int
    update_count: int
    rejected_count: int
    total_count: int
    error_message: str | None


@dataclass(frozen=True)
class RecipientResult:
    recipient_id: int | None
    error_message: str | None


@dataclass(frozen=True)
class RetrieveResult:
    record_data: RecordData


@dataclass(frozen=True)
class ServerAuthResult:
    auth_session_id: str
    encrypted_client_challenge: Sequence[int]
    server_challenge: Sequence[int]


@dataclass(frozen=True)
class TriggerResult:
    recipient_id: int | None
    success: bool
    error_message: str | None
