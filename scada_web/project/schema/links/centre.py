"""The keys of `links.centre`."""

from pydantic import Field

from drivers.site.settings import SiteName
from drivers.toolkit.mqtt.keys import BrokerKeys


class CentreKeys(BrokerKeys):
    site: SiteName = Field(description="The name by which the centre knows this server")
