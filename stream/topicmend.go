package stream

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// mend brings a topic in line with its plan, and returns its settings. What an operator has set on the topic stays,
// and is refused if it is unfit. A topic with no setting of its own was made by a client's first use of it, and gets
// all of the plan.
func (c *Client) mend(ctx context.Context, plan topicPlan, settings TopicSettings) (map[string]string, error) {
	name := c.cluster.Topic(plan.topic)
	partitions, err := c.partitions(ctx, plan.topic)
	if err != nil {
		return nil, err
	}
	config, own, err := c.describeTopic(ctx, name)
	if err != nil {
		return nil, err
	}
	count, replicas := len(partitions), len(partitions[0].Replicas)
	if replicas < settings.Replication && !settings.Adjust {
		return nil, &TopicError{name, fmt.Sprintf("has the replication factor %d, not %d; reassign its partitions, or delete it if it holds nothing", replicas, settings.Replication)}
	}
	if len(own) == 0 && count < plan.partitions {
		if count, err = c.widen(ctx, plan, count); err != nil {
			return nil, err
		}
	}
	if plan.topic == TopicSamples && settings.Partitions != 0 && count != settings.Partitions {
		return nil, &TopicError{name, fmt.Sprintf(
			"has %d partitions, not %d; a change would move people away from their baselines, so leave the number as it is", count, settings.Partitions)}
	}
	wanted, changes := plan.config(replicas), map[string]string{}
	var faults []string
	for _, key := range slices.Sorted(maps.Keys(wanted)) {
		fault := unfit(key, config[key], replicas)
		if fault != "" {
			faults = append(faults, fmt.Sprintf("%s; set its %s to %s", fault, key, wanted[key]))
		}
		switch {
		case settings.Adjust, len(own) == 0, fault != "" && !own[key]:
			changes[key] = wanted[key]
		case fault != "":
			return nil, &TopicError{name, faults[len(faults)-1]}
		}
	}
	switch err := c.configure(ctx, name, changes); {
	case err == nil:
		maps.Copy(config, changes)
	case !forbidden(err):
		return nil, c.cluster.describe(fmt.Errorf("configure topic %s: %w", name, err))
	case faults != nil:
		return nil, &TopicError{name, strings.Join(faults, ". It also ") + ". With the right AlterConfigs, the service does that itself"}
	}
	return config, nil
}

// unfit says what is wrong with a setting, or nothing.
func unfit(key, value string, replicas int) string {
	number, err := strconv.Atoi(value)
	switch {
	case key == "cleanup.policy" && strings.Contains(value, "compact"):
		return "is compacted, which loses readings"
	case key == "message.timestamp.type" && value == "CreateTime":
		return "lets a sender's wrong clock decide when records expire"
	case err != nil:
	case key == "max.message.bytes" && number < MaxRecord:
		return fmt.Sprintf("takes only %d bytes a batch", number)
	case key == "min.insync.replicas" && number < min(replicas, leastCopies):
		return "acknowledges records that only one replica has"
	}
	return ""
}

// describeTopic returns a topic's settings, and which of them it does not take from the broker.
func (c *Client) describeTopic(ctx context.Context, name string) (config map[string]string, own map[string]bool, _ error) {
	answer, err := c.kafka.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{
		Resources: []kafka.DescribeConfigRequestResource{{ResourceType: kafka.ResourceTypeTopic, ResourceName: name}},
	})
	if err != nil {
		return nil, nil, c.cluster.describe(err)
	}
	config, own = map[string]string{}, map[string]bool{}
	for _, resource := range answer.Resources {
		if forbidden(resource.Error) {
			return nil, nil, &TopicError{name, "cannot be checked without the right DescribeConfigs"}
		} else if resource.Error != nil {
			return nil, nil, c.cluster.describe(fmt.Errorf("describe topic %s: %w", name, resource.Error))
		}
		for _, entry := range resource.ConfigEntries {
			if config[entry.ConfigName] = entry.ConfigValue; entry.ConfigSource == int8(kmsg.ConfigSourceDynamicTopicConfig) {
				own[entry.ConfigName] = true
			}
		}
	}
	return config, own, nil
}

func (c *Client) configure(ctx context.Context, name string, changes map[string]string) error {
	if len(changes) == 0 {
		return nil
	}
	resource := kafka.IncrementalAlterConfigsRequestResource{ResourceType: kafka.ResourceTypeTopic, ResourceName: name}
	for key, value := range changes {
		resource.Configs = append(resource.Configs, kafka.IncrementalAlterConfigsRequestConfig{Name: key, Value: value})
	}
	answer, err := c.kafka.IncrementalAlterConfigs(ctx, &kafka.IncrementalAlterConfigsRequest{Resources: []kafka.IncrementalAlterConfigsRequestResource{resource}})
	if err != nil || len(answer.Resources) == 0 {
		return err
	}
	return answer.Resources[0].Error
}

// widen gives a topic the partitions of its plan, and returns how many it then has. A samples topic that was ever
// written to stays as it is, and so does any topic that the account may not alter.
func (c *Client) widen(ctx context.Context, plan topicPlan, count int) (int, error) {
	if plan.topic == TopicSamples {
		ranges, err := c.logRanges(ctx, plan.topic)
		if err != nil || slices.ContainsFunc(ranges, func(r logRange) bool { return r.end > 0 }) {
			return count, err
		}
	}
	name := c.cluster.Topic(plan.topic)
	answer, err := c.kafka.CreatePartitions(ctx, &kafka.CreatePartitionsRequest{Topics: []kafka.TopicPartitionsConfig{{Name: name, Count: int32(plan.partitions)}}})
	if err == nil {
		err = answer.Errors[name]
	}
	if forbidden(err) {
		return count, nil
	} else if err != nil && !errors.Is(err, kafka.InvalidPartitionNumber) { // That says that another process was first.
		return 0, c.cluster.describe(fmt.Errorf("add partitions to topic %s: %w", name, err))
	}
	// The client learns of new partitions only when its metadata has aged.
	for err = nil; err == nil && count < plan.partitions; {
		pause(ctx, 100*time.Millisecond)
		if err = ctx.Err(); err == nil {
			count, err = c.partitionCount(ctx, plan.topic)
		}
	}
	return count, err
}
