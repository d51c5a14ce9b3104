#include "dataplane/probe/template.h"

#include "dataplane/base/mix.h"

void template_build(struct packet_template *model, const struct dp_source_spec *spec, uint16_t ssid,
                    const struct link *link, bool nic_inserts_tag)
{
    const struct ip_fields fields = {
        .source = spec->source,
        .destination = spec->destination,
        .flow_label = spec->flow_label,
        .payload_bytes = spec->size_bytes,
        .protocol = IPPROTO_UDP,
        .tos = spec->tos,
        .ttl = spec->ttl,
        .dont_fragment = spec->dont_fragment,
    };
    bool random = spec->fill == DP_FILL_RANDOM;
    uint8_t frame[ETHERNET_MAX_BYTES(DP_MAX_MTU_BYTES)];

    *model = (struct packet_template){
        .fill_bytes = (uint16_t)(spec->size_bytes - TEMPLATE_MIN_SIZE_BYTES),
        .pattern_bytes = random ? 0 : spec->pattern_bytes,
    };
    memcpy(model->pattern, spec->pattern, model->pattern_bytes);

    memset(frame, 0, TEMPLATE_PREFIX_BYTES);
    uint8_t *udp = ip_write(frame, link, &(struct mac_address){{0}},
                            nic_inserts_tag ? DP_UNTAGGED : spec->tag, &fields);
    uint8_t *header = udp_write(udp, spec->source_port, spec->destination_port, spec->size_bytes);
    store_be16(header + TEST_SSID_OFFSET, ssid);
    fill_pattern(header + TEST_HEADER_BYTES, model->fill_bytes, model->pattern,
                 model->pattern_bytes);
    memcpy(model->prefix, frame, TEMPLATE_PREFIX_BYTES);

    uint16_t frame_bytes = (uint16_t)(udp - frame + spec->size_bytes);
    model->frame_bytes = frame_bytes > ETHERNET_MIN_BYTES ? frame_bytes : ETHERNET_MIN_BYTES;
    model->form = (struct template_form){
        .udp_offset = (uint16_t)(udp - frame),
        .udp_sum =
            checksum_fold(ip_fields_pseudo_sum(&fields) + checksum_sum(udp, spec->size_bytes)),
        .id_offset = (uint16_t)mix64(ssid),
        .random_bytes = random ? model->fill_bytes : 0,
        .ssid = ssid,
    };
    if (spec->source.version == IP_V4) {
        const uint8_t *ip = udp - IPV4_HEADER_BYTES;

        model->form.ipv4_offset = (uint16_t)(ip - frame);
        model->form.ipv4_sum = (uint16_t)~load_raw16(ip + IPV4_CHECKSUM_OFFSET);
    }
}
