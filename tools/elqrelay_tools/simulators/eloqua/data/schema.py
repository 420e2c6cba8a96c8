"""The standard fields of each entity."""

from elqrelay_tools.simulators.eloqua.data.tables import Field, Table

CREATED = Field("CreatedAt", type="date", read_only=True, system_time=True)
UPDATED = Field("UpdatedAt", type="date", read_only=True, system_time=True)

_CONTACT_TEXT = {
    100002: ("C_FirstName", "First Name"),
    100003: ("C_LastName", "Last Name"),
    100004: ("C_Company", "Company"),
    100005: ("C_EmailDisplayName", "Email Display Name"),
    100006: ("C_Address1", "Address 1"),
    100007: ("C_Address2", "Address 2"),
    100008: ("C_Address3", "Address 3"),
    100009: ("C_City", "City"),
    100010: ("C_State_Prov", "State or Province"),
    100011: ("C_Zip_Postal", "Zip or Postal Code"),
    100012: ("C_Country", "Country"),
    100013: ("C_BusPhone", "Business Phone"),
    100014: ("C_MobilePhone", "Mobile Phone"),
    100015: ("C_Fax", "Fax"),
    100016: ("C_Title", "Title"),
    100017: ("C_Salutation", "Salutation"),
    100022: ("C_Salesperson", "Salesperson"),
    100023: ("C_SFDCContactID", "SFDC Contact ID"),
    100024: ("C_SFDCLeadID", "SFDC Lead ID"),
}
_ACCOUNT_TEXT = {
    100084: ("M_CompanyName", "Company Name"),
    100085: ("M_Country", "Country"),
    100086: ("M_Address1", "Address 1"),
    100089: ("M_City", "City"),
    100090: ("M_State_Prov", "State or Province"),
    100091: ("M_Zip_Postal", "Zip or Postal Code"),
    100092: ("M_BusPhone", "Business Phone"),
}

_ASSET = "Asset.Type Asset.Name Asset.Id"
_VISITOR = "Visitor.Id Visitor.ExternalId"
_CAMPAIGN = "Campaign"
_RESPONSE = "Campaign CampaignResponse.CreatedAt CampaignResponse.Field(MemberStatus)"
_RECIPIENT = f"{_ASSET} (EmailAddress) (EmailRecipientId)"
_EMAIL = (
    f"{_RECIPIENT} {_RESPONSE} (SubjectLine) (EmailWebLink) (EmailDeploymentId) (EmailSendType)"
)
_WEB = f"{_VISITOR} (ReferrerUrl) (IpAddress) (LinkedToContactDate)"

# Names in brackets are fields; the others are attributes.
ACTIVITY_TYPES = {
    "EmailSend": _EMAIL,
    "EmailOpen": f"{_EMAIL} {_VISITOR} (IpAddress)",
    "EmailClickthrough": f"{_EMAIL} {_VISITOR} (IpAddress) (EmailClickedThruLink)",
    "Subscribe": f"{_RECIPIENT} {_CAMPAIGN}",
    "Unsubscribe": f"{_RECIPIENT} {_CAMPAIGN}",
    "Bounceback": f"{_RECIPIENT} {_CAMPAIGN} (EmailDeploymentId) (SmtpErrorCode) (SmtpStatusCode)"
    " (SmtpMessage)",
    "WebVisit": f"{_WEB} (NumberOfPages) (FirstPageViewUrl) (Duration) (WebVisitSavedId)",
    "PageView": f"{_WEB} {_RESPONSE} (WebVisitId) (Url) (IsWebTrackingOptedIn) (PageViewSavedId)",
    "FormSubmit": f"{_ASSET} {_VISITOR} {_RESPONSE} (RawData) (FormSubmitSavedId)",
    "ExternalActivity": f"{_RESPONSE} (EmailAddress) ExternalAssetName ExternalAssetType"
    " ExternalActivityType",
}


def _text(names: dict[int, tuple[str, str]]) -> list[Field]:
    return [Field(key, name, id=id, length=100) for id, (key, name) in names.items()]


def _add_system_times(table: Table, prefix: str, first_id: int) -> None:
    for id, (path, word) in enumerate(
        [("CreatedAt", "Created"), ("UpdatedAt", "Modified")], first_id
    ):
        field = Field(f"{prefix}_Date{word}", f"Date {word}", "date", id, True, system_time=True)
        table.add_field(field)
        table.paths[path] = field


def accounts() -> Table:
    table = Table("Account", _text(_ACCOUNT_TEXT))
    _add_system_times(table, "M", 100094)
    for crm in ("OSC", "Sfdc", "MSD", "SOD"):
        table.paths[f"User.Field(crm{crm.lower()}userid)"] = Field(f"User.CRM{crm}UserId")
    return table


def contacts(accounts: Table) -> Table:
    address = Field("C_EmailAddress", "Email Address", "emailAddress", 100001, length=400)
    email = [
        Field("Email.IsSubscribed", type="flag", default="1"),
        Field("Email.IsBounced", type="flag", default="0"),
        Field("Email.Format", default="unspecified"),
    ]
    phones = ("", "MobilePhone.", "BusPhone.")
    sms = [Field(f"SMS.{phone}IsOptedIn", type="flag", default="0") for phone in phones]
    table = Table("Contact", [address, *_text(_CONTACT_TEXT)], email + sms)
    _add_system_times(table, "C", 100026)
    table.add_field(Field("ContactIDExt", "Eloqua Contact ID", id=100032, read_only=True))
    table.derived["ContactIDExt"] = lambda record: f"CSIMU{record:012}"
    table.relate("Account", accounts)
    return table


def data_cards(kind: str, id: int, name: str, contacts: Table) -> Table:
    """A custom object or an event. Its record ids start well clear of most contacts' ids."""
    attributes = [CREATED, UPDATED, Field("ExternalId", read_only=True)]
    table = Table(f"{kind}[{id}]", (), attributes, name=name, id=id, first_id=id * 1_000_000 + 1)
    table.derived["ExternalId"] = lambda record: f"DSIMU{record:012}"
    table.relate("Contact", contacts)
    table.relate("Account", contacts.relations["Account"])
    return table


def campaigns() -> Table:
    names = {1: ("CampaignName", "Campaign Name"), 2: ("CRMCampaignId", "CRM Campaign Id")}
    return Table("Campaign", _text(names))


def activities(kind: str, contacts: Table, campaigns: Table) -> Table:
    attributes = [CREATED, Field("Type"), Field("ExternalId")]
    table = Table("Activity", (), attributes, name=kind)
    table.derived |= {"Type": lambda _: kind, "ExternalId": lambda id: f"{kind[:8]}{id:012}"}
    table.relate("Contact", contacts)
    for name in ACTIVITY_TYPES[kind].split():
        key = name.strip("()") if name.startswith("(") else name
        is_time = key.endswith(("Date", "CreatedAt"))
        is_number = key.endswith((".Id", "SavedId", "DeploymentId", "VisitId", "Pages"))
        data_type = "date" if is_time else "number" if is_number else "string"
        field = Field(key, key, data_type, len(table.fields) + 1, system_time=is_time)
        if name == _CAMPAIGN:
            table.relate(name, campaigns)
        elif name.startswith("("):
            table.add_field(field)
        else:
            table.paths[name.replace("MemberStatus", "memberstatus")] = field
    return table


def external_activity_uploads(contacts: Table) -> Table:
    """What an activity import may name. It differs from what the same activity exports."""
    names = ("Type", "Asset.Name", "Asset.Type", "Campaign.Id")
    table = Table("Activity", (), [Field("CreatedAt", type="date"), *map(Field, names)])
    table.relate("Contact", contacts)
    return table


def campaign_responses(contacts: Table, campaigns: Table) -> Table:
    names = {
        1: ("MemberStatus", "Member Status"),
        2: ("IntegrationReturnValue", "Integration Return Value"),
    }
    table = Table("CampaignResponse", _text(names), [CREATED])
    table.relate("Contact", contacts)
    table.relate("Campaign", campaigns)
    return table


def opportunities(contacts: Table) -> Table:
    types = {"Amount": "number", "CloseDate": "date", "ForecastToCloseDate": "date"}
    keys = ["Name", "Stage", "AccountName", "Currency", "Territory", "Owner", "PrimaryCampaignId"]
    fields = [Field(k, k, types.get(k, "string"), id) for id, k in enumerate([*keys, *types], 1)]
    table = Table("Opportunity", fields, [Field("CreatedAt", type="date"), UPDATED])
    # An opportunity's id is the CRM's own text, which the importer supplies.
    table.paths["Id"] = table.paths["OpportunityId"] = Field("OpportunityId")
    table.relate("Contact", contacts)
    table.relate("Account", contacts.relations["Account"])
    return table


def email_addresses() -> Table:
    address = Field("EmailAddress", "Email Address", "emailAddress", 1, length=400)
    return Table("EmailAddress", [address], [CREATED, UPDATED])
