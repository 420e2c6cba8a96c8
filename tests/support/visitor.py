"""A browser with no script and no cookies, which submits what a page's form holds."""

import json
import re
from urllib.parse import urljoin

import requests
from lxml import html

from elqrelay.installs.sealing import unsealed

HOSTILE = '"><script>alert(1)</script><img src=x>{{7*7}}'


class Page:
    def __init__(self, response):
        self.response = response
        self.status = response.status_code
        self.source = response.text
        self.tree = html.fromstring(response.text)
        for template in self.tree.xpath("//template"):
            template.drop_tree()

    @classmethod
    def open(cls, url):
        return cls(requests.get(url))

    @property
    def text(self):
        return _words(self.tree.xpath("//body//text()[not(parent::script or parent::style)]"))

    @property
    def notices(self):
        return _words(self.tree.xpath("//*[@class='notices']//text()"))

    @property
    def errors(self):
        """The message that each invalid control points to, by the control's short name."""
        return {
            _short(each.name): self.tree.get_element_by_id(
                each.get("aria-describedby").split()[0]
            ).text
            for each in self.tree.xpath("//*[@aria-invalid]")
        }

    @property
    def inputs(self):
        values = {}
        for name, value in self.tree.forms[0].form_values():
            is_textarea = self.tree.xpath("//textarea[@name=$name]", name=name)
            values.setdefault(name, []).append(value.removeprefix("\n") if is_textarea else value)
        return values

    def __getitem__(self, name):
        """What the controls of that name hold."""
        return next((values for full, values in self.inputs.items() if _short(full) == name), [])

    def suggestions(self, name):
        control = self.tree.xpath("//*[@name=$name]", name=f"setting.{name}")[0]
        return self.tree.xpath("//datalist[@id=$id]/option/@value", id=control.get("list", ""))

    def press(self, action, **typed):
        """A dict fills a mapping's rows, and None clears a checkbox."""
        data = self.inputs
        prefix = "setting." if re.search("/services/.*/configure", self.response.url) else ""
        for name, value in typed.items():
            name = name if "." in name else prefix + name
            if isinstance(value, dict):
                data |= {f"{name}.name": list(value), f"{name}.value": list(value.values())}
            else:
                data[name] = value
        url = urljoin(self.response.url, self.tree.forms[0].action)
        return Page(requests.post(url, data | {"action": action}))

    def reload(self):
        with requests.Session() as session:
            return Page(session.send(self.response.request))


def stored_settings(local, customer, step):
    stored = local.stack.instance(step.id, customer.install)
    return json.loads(unsealed(local.stack.store, stored).settings or "null")


def _short(name):
    return name.removeprefix("setting.")


def _words(texts):
    return " ".join(" ".join(texts).split())
