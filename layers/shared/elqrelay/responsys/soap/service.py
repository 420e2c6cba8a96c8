"""The operations of Oracle's SOAP guide. Each signature is the whole description of its call."""
# mypy: disable-error-code="empty-body"

from collections.abc import Sequence
from datetime import datetime

from elqrelay.responsys.soap import types as t
from elqrelay.responsys.soap.caller import Caller, operation
from elqrelay.responsys.soap.types import InteractObject


class Soap(Caller):
    """The SOAP API as Oracle defines it. Logging in and renewing the session are automatic.

    These calls are sent as given: unlike `Responsys.submit`, they do not guard permissions.
    """

    # Folders

    @operation
    def create_folder(self, folder_name: str) -> bool: ...

    @operation
    def delete_folder(self, folder_name: str) -> bool: ...

    @operation
    def list_folders(self) -> list[t.FolderResult]: ...

    @operation
    def create_content_library_folder(self, path: str) -> bool: ...

    @operation
    def delete_content_library_folder(self, folder_name: str) -> bool: ...

    @operation
    def does_content_library_folder_exist(self, path: str) -> bool: ...

    @operation
    def list_content_library_folders(
        self, starting_path: str | None = None, show_tree: bool = False
    ) -> list[t.ContentLibraryFolderResult]: ...

    # Lists

    @operation
    def merge_list_members(
        self, list: InteractObject, record_data: t.RecordData, merge_rule: t.ListMergeRule
    ) -> t.MergeResult: ...

    @operation
    def merge_list_members_riid(
        self, list: InteractObject, record_data: t.RecordData, merge_rule: t.ListMergeRule
    ) -> list[t.RecipientResult]: ...

    @operation
    def retrieve_list_members(
        self,
        list: InteractObject,
        query_column: t.QueryColumn,
        field_list: Sequence[str],
        ids_to_retrieve: Sequence[str],
    ) -> t.RetrieveResult: ...

    @operation
    def delete_list_members(
        self, list: InteractObject, query_column: t.QueryColumn, ids_to_delete: Sequence[str]
    ) -> list[t.DeleteResult]: ...

    # Profile extensions

    @operation
    def create_profile_extension_table(
        self, profile_extension: InteractObject, fields: Sequence[t.Field], list: InteractObject
    ) -> bool: ...

    @operation
    def merge_into_profile_extension(
        self,
        profile_extension: InteractObject,
        record_data: t.RecordData,
        match_column: t.QueryColumn,
        insert_on_no_match: bool = True,
        update_on_match: t.UpdateOnMatch = "REPLACE_ALL",
    ) -> list[t.RecipientResult]: ...

    @operation
    def retrieve_profile_extension_records(
        self,
        profile_extension: InteractObject,
        query_column: t.QueryColumn,
        field_list: Sequence[str],
        ids_to_retrieve: Sequence[str],
    ) -> t.RetrieveResult: ...

    @operation
    def delete_profile_extension_members(
        self,
        profile_extension: InteractObject,
        query_column: t.QueryColumn,
        ids_to_delete: Sequence[str],
    ) -> list[t.DeleteResult]: ...

    # Supplemental tables

    @operation
    def create_table(self, table: InteractObject, fields: Sequence[t.Field]) -> bool: ...

    @operation
    def create_table_with_pk(
        self, table: InteractObject, fields: Sequence[t.Field], primary_keys: Sequence[str]
    ) -> bool: ...

    @operation
    def delete_table(self, table: InteractObject) -> bool: ...

    @operation
    def truncate_table(self, table: InteractObject) -> bool: ...

    @operation
    def merge_table_records(
        self, table: InteractObject, record_data: t.RecordData, match_column_names: Sequence[str]
    ) -> t.MergeResult: ...

    @operation
    def merge_table_records_with_pk(
        self,
        table: InteractObject,
        record_data: t.RecordData,
        insert_on_no_match: bool = True,
        update_on_match: t.UpdateOnMatch = "REPLACE_ALL",
    ) -> t.MergeResult: ...

    @operation
    def retrieve_table_records(
        self,
        table: InteractObject,
        query_column: str,
        field_list: Sequence[str],
        ids_to_retrieve: Sequence[str],
    ) -> t.RetrieveResult: ...

    @operation
    def delete_table_records(
        self, table: InteractObject, query_column: str, ids_to_delete: Sequence[str]
    ) -> list[t.DeleteResult]: ...

    # Content

    @operation
    def create_document(
        self,
        document: InteractObject,
        content: str,
        character_encoding: t.CharacterEncoding = "UTF_8",
    ) -> bool: ...

    @operation
    def delete_document(self, document: InteractObject) -> bool: ...

    @operation
    def get_document_content(self, document: InteractObject) -> t.ContentResult: ...

    @operation
    def set_document_content(self, document: InteractObject, content: str) -> bool: ...

    @operation
    def get_document_images(self, document: InteractObject) -> list[t.ImageData]: ...

    @operation
    def set_document_images(
        self, document: InteractObject, image_data: Sequence[t.ImageData]
    ) -> bool: ...

    @operation
    def create_content_library_item(
        self, content_library_location: InteractObject, type: str, item_data: t.ItemData
    ) -> bool: ...

    @operation
    def set_content_library_item(
        self, content_library_location: InteractObject, type: str, item_data: t.ItemData
    ) -> bool:
        """The guide calls this updateContentLibraryItem."""

    @operation
    def get_content_library_item(self, source_object: InteractObject) -> t.ContentLibraryItem: ...

    @operation
    def copy_content_library_item(
        self, source_object: InteractObject, destination_object: InteractObject
    ) -> bool: ...

    @operation
    def move_content_library_item(
        self, source_object: InteractObject, destination_object: InteractObject
    ) -> bool: ...

    @operation
    def delete_content_library_item(self, content_library_location: InteractObject) -> bool: ...

    # Campaigns

    @operation
    def launch_campaign(
        self,
        campaign: InteractObject,
        proof_launch_options: t.ProofLaunchOptions | None = None,
        launch_preferences: t.LaunchPreferences | None = None,
    ) -> t.LaunchResult: ...

    @operation
    def schedule_campaign_launch(
        self,
        campaign: InteractObject,
        proof_launch_options: t.ProofLaunchOptions | None = None,
        launch_preferences: t.LaunchPreferences | None = None,
        *,
        schedule_date: datetime,
    ) -> bool: ...

    @operation
    def get_launch_status(self, launch_ids: Sequence[int]) -> list[t.LaunchStatusResult]: ...

    @operation
    def merge_trigger_email(
        self,
        record_data: t.RecordData,
        merge_rule: t.ListMergeRule,
        campaign: InteractObject,
        trigger_data: Sequence[t.TriggerData],
    ) -> list[t.TriggerResult]: ...

    @operation
    def merge_trigger_sms(
        self,
        record_data: t.RecordData,
        merge_rule: t.ListMergeRule,
        campaign: InteractObject,
        trigger_data: Sequence[t.TriggerData],
    ) -> list[t.TriggerResult]: ...

    @operation
    def trigger_campaign_message(
        self, campaign: InteractObject, recipient_data: Sequence[t.RecipientData]
    ) -> list[t.TriggerResult]: ...

    @operation
    def trigger_custom_event(
        self, custom_event: t.CustomEvent, recipient_data: Sequence[t.RecipientData]
    ) -> list[t.TriggerResult]: ...
